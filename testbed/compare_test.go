package testbed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
)

func compare(t *testing.T, o testbed.CompareOptions, overrides ...string) map[string]results.Allocator {
	t.Helper()
	c, err := testbed.Compare(t.Context(), load(t, "churn", overrides...), o)
	require.NoError(t, err)
	return c.Allocators
}

func TestOrderedClosesTheGapThatBackoffLeaves(t *testing.T) {
	t.Parallel()
	for _, overrides := range [][]string{nil, {"b2d.send=[2,3,4,5,6]"}, {"devices=8", "clusters=4", "b2d.send=[1,2,3]"}} {
		found := compare(t, testbed.CompareOptions{Allocators: []string{"ordered", "backoff"}, Seeds: 3},
			append(overrides, "frames=350")...)
		assert.Equal(t, &results.Estimate{}, found["central"].ValueError)
		assert.InDelta(t, 0, found["ordered"].ValueError.Mean, 0.01, overrides)
		assert.Greater(t, found["backoff"].ValueError.Mean, found["ordered"].ValueError.Mean+0.01, overrides)
		assert.Positive(t, found["backoff"].ValueError.CI95)
	}
}

// The reference figures are from a separate slot-level model, with one seed and a large field.
func TestContentionMatchesAnIndependentModel(t *testing.T) {
	t.Parallel()
	frozen := compare(t, testbed.CompareOptions{Allocators: []string{"backoff", "random", "ordered"}, Seeds: 2},
		"d2d.countdown=freeze", "frames=1000")
	restarted := compare(t, testbed.CompareOptions{Allocators: []string{"backoff"}, Seeds: 2}, "frames=1000")
	const field = 0.99608
	assert.InDelta(t, 0.860*field, restarted["backoff"].DeliveryRatio.Mean, 0.006)
	assert.InDelta(t, 0.745*field, frozen["backoff"].DeliveryRatio.Mean, 0.006)
	assert.InDelta(t, 0.662*field, frozen["random"].DeliveryRatio.Mean, 0.006)
	assert.InDelta(t, 0.890*field, frozen["ordered"].DeliveryRatio.Mean, 0.006)
}

func TestWindowsThatDoNotOverlapStopNeedlessLosses(t *testing.T) {
	t.Parallel()
	o := testbed.CompareOptions{Allocators: []string{"backoff"}, Seeds: 2}
	assert.Greater(t, compare(t, o, "frames=300")["backoff"].Losses.Needless, 0.02)
	assert.Less(t, compare(t, o, "frames=300",
		"d2d.windows={phase2: [5ms, 10ms], phase3: [10ms, 15ms]}")["backoff"].Losses.Needless, 0.004)
}

func TestBothEnginesCompareAlikeAndTakeAUsersAllocator(t *testing.T) {
	t.Parallel()
	small := []string{"frames=10", "clusters=2", relay}
	emulate(t, load(t, "churn", "frames=1", "clusters=1"), testbed.Options{})
	o := testbed.CompareOptions{Allocators: []string{"backoff", "mylab/patient"}, Seeds: 2}
	simulated := compare(t, o, small...)
	o.Emulate = true
	assert.Equal(t, simulated, compare(t, o, small...))
	assert.Len(t, simulated, 3)
}
