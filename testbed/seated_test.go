package testbed_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func TestAllocatorsWithSeatsNeverCollideAndMatchCentral(t *testing.T) {
	t.Parallel()
	for _, overrides := range [][]string{
		{"d2d.collision_window=20us"}, {"b2d.send=[2,3,4,5,6]"}, {"devices=8", "clusters=4", "b2d.send=[1,2,3]"},
		{"churn.arrivals=0.65/s", "stream.frame=1500ms"},
	} {
		overrides = append([]string{"frames=250", "d2d.collision_window=200us"}, overrides...)
		for name, found := range compare(t, testbed.CompareOptions{Allocators: []string{"seated", "slack"}, Seeds: 2}, overrides...) {
			assert.Zero(t, found.Collisions.Mean, "%s %v", name, overrides)
			// They can do a little better, since a device sees when a chunk told it nothing new.
			assert.InDelta(t, -0.005, found.ValueError.Mean, 0.01, "%s %v", name, overrides)
		}
	}
}

func TestSlackLeadsOnLossyAirAndNeverCollidesThere(t *testing.T) {
	t.Parallel()
	for _, overrides := range [][]string{
		{"d2d.loss=5%", "d2d.slots=10"}, {"d2d.loss=10%", "d2d.slots=11", "devices=8", "b2d.send=[1,2,3]"},
		{"d2d.loss=20%", "d2d.slots=12", "d2d.recode=true", "behaviours=[{device: 1, act: hide-chunks, by: 1}]"},
	} {
		overrides = append([]string{"frames=200", "stream.frame=1s", "d2d.collision_window=200us"}, overrides...)
		found := compare(t, testbed.CompareOptions{Allocators: []string{"central", "ordered", "seated"}, Against: "slack", Seeds: 3}, overrides...)
		assert.Zero(t, found["slack"].Collisions.Mean)
		delete(found, "slack")
		for name, rival := range found {
			assert.Negative(t, rival.DeliveryDifference.Mean+rival.DeliveryDifference.CI95, "%s %v", name, overrides)
		}
	}
}

func TestAllocatorsThatDoAlikeAreExplainedAndTheAdviceTellsThemApart(t *testing.T) {
	t.Parallel()
	notes := func(s *scenarios.Scenario) (string, *results.Comparison) {
		found, err := testbed.Compare(t.Context(), s, testbed.CompareOptions{Seeds: 2})
		require.NoError(t, err)
		return strings.Join(found.Notes, "\n"), found
	}
	for _, name := range []string{"android", "festival"} {
		text, _ := notes(load(t, name, "frames=100", "warmup=0"))
		advised := regexp.MustCompile(`set d2d.slots: (\d+)`).FindStringSubmatch(text)
		require.NotNil(t, advised, name)
		text, found := notes(load(t, name, "frames=100", "warmup=0", "d2d.slots="+advised[1]))
		assert.NotContains(t, text, "not scarce")
		assert.Less(t, found.Allocators["random"].DeliveryDifference.Mean, -0.02)
	}
}

// The frame has room for the waits of seated, but not for those of slack.
func TestTheUsualComparisonLeavesOutAnAllocatorThatDoesNotFit(t *testing.T) {
	t.Parallel()
	s := load(t, "churn", "frames=5", "devices=8", "d2d.slots=11", "d2d.collision_window=200us")
	found, err := testbed.Compare(t.Context(), s, testbed.CompareOptions{Seeds: 2})
	require.NoError(t, err)
	assert.Equal(t, []string{"central", "backoff", "ordered", "seated", "random", "none"}, found.Order)
	assert.Contains(t, found.Warnings[0], "slack is left out")
	_, err = testbed.Compare(t.Context(), s, testbed.CompareOptions{Allocators: []string{"slack"}})
	assert.ErrorContains(t, err, "too short")
}

// Under a cap of nothing every deficit ties, so the seats alone decide who gives up.
func TestNoSeatIsFavoured(t *testing.T) {
	t.Parallel()
	const frames = 8000
	for _, name := range []string{"seated", "slack"} {
		_, rows := simulateRows(t,
			load(t, "churn", "d2d.allocator="+name, "clusters=1", "churn.mobility=none", "qoe.deficit_cap=0.05", "frames=8000"))
		decoded, mean := map[string]float64{}, 0.0
		for _, row := range rows {
			decoded[row["device"]] += row.Number("decoded") / frames
			mean += row.Number("decoded") / frames / 4
		}
		assert.Len(t, decoded, 4)
		for device, share := range decoded {
			assert.InDelta(t, mean, share, binomialBound(mean, frames), "%s %s", name, device)
		}
	}
}

func TestWithTheFeeTakingPartStillBeatsListening(t *testing.T) {
	t.Parallel()
	const lifetime = 50
	play := func(act string) (perLife, fee float64) {
		dir := t.TempDir()
		s := load(t, "churn", "d2d.allocator=seated", "mechanism.rule=observed",
			"mechanism.entry_fee=auto", "warmup=auto", "frames=15000",
			"clusters=1", "behaviours=[{device: 1, act: "+act+"}]")
		summary, err := testbed.Simulate(t.Context(), s, testbed.Options{Dir: dir, OmitFrames: true})
		require.NoError(t, err)
		for _, life := range testkit.ReadCSV(t, dir+"/ledger.csv") {
			if life.Number("device") == 1 {
				require.InDelta(t, life.Number("cost")+life.Number("entry_fee")-life.Number("paid"), life.Number("net_cost"), 0.1)
				perLife, fee = perLife+(life.Number("cost")-life.Number("paid"))/float64(summary.Frames)*lifetime,
					max(fee, life.Number("entry_fee"))
			}
		}
		return perLife, fee
	}
	honest, fee := play("misreport-deficit, by: 0")
	listening, listenersFee := play("free-ride")
	assert.InDelta(t, 2037.3, fee, 0.05)
	assert.Zero(t, listenersFee)
	assert.Less(t, honest+fee, listening)
	assert.Greater(t, honest+1.05*fee, listening, "the fee leaves little on the table")
}
