package report

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/results"
)

func comparisonOf(allocators map[string][3]float64) *results.Comparison {
	c := &results.Comparison{
		Order:      []string{"central"},
		Allocators: map[string]results.Allocator{"central": {B2DPerBlock: &results.Estimate{Mean: 7}}},
	}
	for _, name := range slices.Sorted(maps.Keys(allocators)) {
		sent, valueError, delivery := allocators[name][0], allocators[name][1], allocators[name][2]
		c.Order = append(c.Order, name)
		c.Allocators[name] = results.Allocator{
			B2DPerBlock:   &results.Estimate{Mean: sent},
			ValueError:    &results.Estimate{Mean: valueError, CI95: 0.01},
			DeliveryRatio: results.Estimate{Mean: delivery, CI95: 0.001},
		}
	}
	return c
}

func TestOnlyAllocatorsWithTheSameTrafficAreRanked(t *testing.T) {
	c := comparisonOf(map[string][3]float64{"none": {15.4, -0.2, 0.99}, "backoff": {7, 0.1, 0.9}, "ordered": {7, 0, 0.95}})
	sheet := OfComparison(c)
	assert.Equal(t, "ordered has the least value error against central: 0.00% ± 1.00%.", sheet.Verdict)
	assert.Contains(t, sheet.Notes, "none is not ranked: it was sent 2.20 times the B2D chunks of central.")

	c.DeficitCap = new(13.0)
	assert.Contains(t, OfComparison(c).Verdict, "ordered has the most")

	assert.Contains(t, OfComparison(comparisonOf(map[string][3]float64{"none": {15.4, -0.2, 0.99}})).Verdict,
		"nothing to rank")
}

func TestALeadWithinTheIntervalsIsNoLead(t *testing.T) {
	c := comparisonOf(map[string][3]float64{"backoff": {7, 0.021, 0.9}, "ordered": {7, 0, 0.9}, "seated": {7, 0.019, 0.9}})
	assert.Contains(t, OfComparison(c).Verdict, "It is level, within the intervals, with seated.")
}
