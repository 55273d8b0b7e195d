package report

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/results"
)

func needing(chunks, delivery float64, groups ...results.SchemeGroup) results.Scheme {
	return results.Scheme{
		Send: &chunks, SendAtLeast: &chunks, B2DPerBlock: chunks, DeliveryRatio: delivery, CI95: new(0.001), Groups: groups,
	}
}

func baselinesOf(schemes map[string]results.Scheme) *results.Baselines {
	schemes["scenario"] = needing(20, 0.99)
	return &results.Baselines{Target: 0.95, Schemes: schemes, Order: slices.Sorted(maps.Keys(schemes))}
}

func TestASchemeThatMissesIsGivenItsDeliveryAndNotItsCost(t *testing.T) {
	missing := results.Scheme{B2DPerBlock: 18, DeliveryRatio: 0.8714, CI95: new(0.01), Reason: "too slow"}
	found := baselinesOf(map[string]results.Scheme{"coded": needing(5, 0.97), "uncoded": needing(9, 0.96), "alone": missing})
	sheet := OfBaselines(found)
	assert.Regexp(t, `needs 5 .* 9 with uncoded.* 87\.14% without sharing`, sheet.Verdict)
	assert.NotContains(t, sheet.Verdict, "18")
	assert.NotContains(t, printed(t, sheet), "too slow", "the table says that it misses")
	assert.Contains(t, BaselinesLayout(found, nil)[0].Notes, "alone misses the target: too slow.")
}

func TestANumberOfChunksThatIsInDoubtIsShownAsARange(t *testing.T) {
	for least, want := range map[float64]string{7: "7", 6: "6 or 7", 5: "5 to 7"} {
		scheme := needing(7, 0.97)
		scheme.SendAtLeast = &least
		assert.Equal(t, want, needs(scheme))
	}
}

func TestAGroupThatPaysForTheOthersIsAlwaysNamed(t *testing.T) {
	group := func(name string, chunks, delivery float64) results.SchemeGroup {
		return results.SchemeGroup{Group: name, B2DPerBlock: chunks, DeliveryRatio: delivery}
	}
	sheet := OfBaselines(baselinesOf(map[string]results.Scheme{
		"coded": needing(5, 0.97, group("cheap", 5, 0.96), group("dear", 11, 0.99), group("starved", 5, 0.9)),
		"alone": needing(10, 0.99, group("cheap", 10, 0.99), group("dear", 10, 0.99), group("starved", 10, 0.99)),
	}))
	require.Len(t, sheet.KeyNotes, 1)
	assert.Regexp(t, ": dear and starved.$", sheet.KeyNotes[0])
	assert.Contains(t, sheet.Verdict, "starved gets 90.00%")
}
