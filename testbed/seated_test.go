package testbed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/testbed"
)

func TestSeatedNeverCollidesAndMatchesCentral(t *testing.T) {
	for _, overrides := range [][]string{
		{"d2d.collision_window=20us"}, {"b2d.send=[2,3,4,5,6]"}, {"devices=8", "clusters=4", "b2d.send=[1,2,3]"},
		{"churn.arrivals=0.65/s", "stream.frame=1s"},
	} {
		overrides = append([]string{"frames=500", "d2d.collision_window=200us"}, overrides...)
		seated := compare(t, testbed.CompareOptions{Allocators: []string{"seated"}, Seeds: 2}, overrides...)["seated"]
		assert.Zero(t, seated.Collisions.Mean, overrides)
		assert.InDelta(t, 0, seated.ValueError.Mean, 0.005, overrides)
	}
}

// Under a cap of nothing every deficit ties, so the seats alone decide who gives up.
func TestNoSeatIsFavoured(t *testing.T) {
	const frames = 8000
	_, rows := simulateRows(t,
		load(t, "churn", "d2d.allocator=seated", "clusters=1", "churn.mobility=none", "qoe.deficit_cap=0.05", "frames=8000"))
	decoded, mean := map[string]float64{}, 0.0
	for _, row := range rows {
		decoded[row["device"]] += row.Number("decoded") / frames
		mean += row.Number("decoded") / frames / 4
	}
	assert.Len(t, decoded, 4)
	for device, share := range decoded {
		assert.InDelta(t, mean, share, binomialBound(mean, frames), device)
	}
}

func TestWithTheFeeTakingPartStillBeatsListening(t *testing.T) {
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
