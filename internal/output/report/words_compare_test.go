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
	assert.Equal(t, "ordered delivers most. Against central, it delivers 95.00% in place of 0.00%. "+
		"Its viewers' cost of lost blocks differs by 0.00% ± 1.00%.", sheet.Verdict)
	assert.Contains(t, sheet.Notes, "none is not ranked, since it was sent 2.20 times the B2D chunks of central.")

	c.DeficitCap = new(13.0)
	assert.NotContains(t, OfComparison(c).Verdict, "cost", "under a cap it says little")

	assert.Contains(t, OfComparison(comparisonOf(map[string][3]float64{"none": {15.4, -0.2, 0.99}})).Verdict,
		"nothing to rank")
}

func TestALeadWithinTheIntervalsIsNoLead(t *testing.T) {
	c := comparisonOf(map[string][3]float64{"backoff": {7, 0, 0.897}, "ordered": {7, 0, 0.9}, "seated": {7, 0, 0.899}})
	assert.Contains(t, OfComparison(c).Verdict, "Within the intervals, seated does as well as ordered.")
}

func TestAllocatorsThatAllDoAlikeHaveNoLeader(t *testing.T) {
	c := comparisonOf(map[string][3]float64{"backoff": {7, 0, 0.9}, "slack": {7, 0, 0.9}, "none": {7, 9, 0}})
	for _, name := range []string{"backoff", "slack"} {
		a := c.Allocators[name]
		a.DeliveryDifference, a.CostDifference = &results.Estimate{}, &results.Estimate{}
		c.Allocators[name] = a
	}
	assert.Contains(t, OfComparison(c).Verdict, "No allocator is ahead: backoff and slack deliver just what central does")

	c.Allocators["slack"].CostDifference.Mean = -0.1
	alone := c.Allocators["none"]
	alone.DeliveryDifference = &results.Estimate{Mean: -0.9}
	c.Allocators["none"] = alone
	assert.Contains(t, OfComparison(c).Verdict, "none, which delivers 90.00")
	assert.Contains(t, OfComparison(c).Verdict, "backoff and slack deliver as much as central, within")
}

func TestTheAllocatorThatOthersArePairedWithCanWin(t *testing.T) {
	c := comparisonOf(map[string][3]float64{"backoff": {7, 0.16, 0.854}, "random": {7, 1.2, 0.6}})
	for name, loss := range map[string]float64{"backoff": 0.031, "random": 0.285} {
		a := c.Allocators[name]
		a.DeliveryDifference = &results.Estimate{Mean: -loss, CI95: 0.001}
		c.Allocators[name] = a
	}
	c.MeanLifetime = 50
	assert.Equal(t, "central delivers most. The next is backoff, which delivers 3.10 ± 0.10 points less. "+
		"Its viewers' cost of lost blocks is 16.00% ± 1.00% higher, for stays of 50 frames on average.", OfComparison(c).Verdict)
}

func TestAVerdictNamesAGroupThatTheMeanHides(t *testing.T) {
	c := comparisonOf(map[string][3]float64{"slack": {7, 0, 0.97}})
	delivers := func(mean float64) map[string]results.GroupFigures {
		return map[string]results.GroupFigures{"slack": {DeliveryRatio: results.Estimate{Mean: mean, CI95: 0.02}}}
	}
	c.Target = 0.95
	c.Groups = []results.ComparedGroup{{Group: "bus", Allocators: delivers(0.94)}, {Group: "edge", Allocators: delivers(0.6)}}
	assert.Contains(t, OfComparison(c).Verdict, "The target is met only on average: edge gets 60.00%.")
}
