package testbed_test

import (
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func TestAWarmUpLeavesTheLastRowsOfALongerRun(t *testing.T) {
	t.Parallel()
	same := []string{relay, "churn.stay=0.9", "d2d.collision_window=100us", allEvents}
	_, all := simulateRows(t, load(t, "demo", append(same, "frames=40")...))
	warmed := load(t, "demo", append(same, "warmup=12", "frames=28")...)
	s, rows := simulateRows(t, warmed)
	assert.Equal(t, slices.DeleteFunc(all, func(r testkit.Row) bool { return r.Number("frame") <= 12 }), rows)
	assert.Equal(t, []int{12, 28, len(rows)}, []int{s.Warmup, s.Frames, int(s.DeviceFrames)})
	assert.Equal(t, figures(s), figures(emulate(t, warmed, testbed.Options{})))
}

func TestTheValueErrorOnTheDefaultsSettlesNear45Percent(t *testing.T) {
	t.Parallel()
	for warmup, settled := range map[string]bool{"0": false, "auto": true} {
		s, err := scenarios.Parse(nil, "warmup="+warmup)
		require.NoError(t, err)
		found, err := testbed.Compare(t.Context(), s, testbed.CompareOptions{Allocators: []string{"backoff"}, Seeds: 5})
		require.NoError(t, err)
		e := found.Allocators["backoff"].ValueError
		assert.Equal(t, settled, *found.Settled)
		assert.Equal(t, settled, e.Mean-e.CI95 < 0.45 && 0.45 < e.Mean+e.CI95, "%+v", e)
	}
	assert.True(t, *simulate(t, load(t, "churn")).Settled)
	assert.False(t, *simulate(t, load(t, "churn", "churn.stay=1", "frames=50", "warmup=500")).Settled)
}

func TestNothingIsViableThatMissesTheTarget(t *testing.T) {
	t.Parallel()
	assert.True(t, simulate(t, load(t, "android")).Viability.Viable)
	assert.False(t, simulate(t, load(t, "android", "d2d.allocator=none")).Viability.Viable)
	cheap := simulate(t, load(t, "liars", "mechanism.worthless_deficit=1000"))
	require.Greater(t, cheap.DeliveryRatio, cheap.Target)
	require.Less(t, cheap.Viability.SubsidyCents, cheap.Viability.SavedCents)
	assert.False(t, cheap.Viability.Viable, "the honest devices miss the target")
	assert.Equal(t, 39, *cheap.DevicesBelowTarget)
}

func TestEachDevicesFiguresFollowFromItsFrames(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s, err := testbed.Simulate(t.Context(), load(t, "churn", "frames=120", "qoe.target=0.85", allEvents),
		testbed.Options{Dir: dir})
	require.NoError(t, err)
	seen, received := map[string]string{}, map[string]float64{}
	for _, r := range testkit.ReadCSV(t, dir+"/frames.csv") {
		seen[r["device"]] += r["decoded"]
		received[r["device"]] += r.Number("b2d_received")
	}
	devices := testkit.ReadCSV(t, dir+"/devices.csv")
	require.Len(t, devices, 33)
	var worst, allStalls, longestOfAll, below, judged = 1.0, 0, 0, 0, 0
	for _, d := range devices {
		played, lost, longest := seen[d["device"]], 0, 0
		stalls := regexp.MustCompile("0+").FindAllString(played, -1)
		for _, stall := range stalls {
			lost, longest = lost+len(stall), max(longest, len(stall))
		}
		ratio := float64(len(played)-lost) / float64(len(played))
		assert.InDeltaSlice(t, []float64{
			float64(len(played)), ratio, received[d["device"]], float64(len(stalls)), float64(longest) / 2,
		},
			[]float64{d.Number("frames"), d.Number("delivery_ratio"), d.Number("b2d_received"),
				d.Number("stalls"), d.Number("longest_stall_seconds")}, 1e-9)
		allStalls, longestOfAll = allStalls+len(stalls), max(longestOfAll, longest)
		if len(played) >= 20 {
			if judged, worst = judged+1, min(worst, ratio); ratio < 0.85 {
				below++
			}
		}
	}
	assert.Equal(t, []int{31, judged, below}, []int{judged, s.DevicesJudged, *s.DevicesBelowTarget},
		"two go within 20 frames")
	assert.Equal(t, worst, *s.WorstDeliveryRatio)
	assert.Equal(t, float64(longestOfAll)/2, *s.LongestStallSeconds)
	assert.InEpsilon(t, float64(allStalls)/(float64(s.DeviceFrames)/120), *s.StallsPerMinute, 1e-12)
}

func TestRecodingIsNotBlamedForChunksThatNobodyHas(t *testing.T) {
	t.Parallel()
	for _, allocator := range []string{"backoff", "central"} {
		recoding := func(overrides ...string) *scenarios.Scenario {
			return load(t, "android", append(overrides, "d2d.recode=true", "d2d.allocator="+allocator)...)
		}
		s := simulate(t, recoding("b2d.send=3"))
		assert.InDelta(t, 0.001, s.Losses.ShortOfRank, 0.0011, allocator)
		assert.InDelta(t, 0.442, s.Losses.Unavoidable, 0.001, allocator)

		// Exactly N chunks are dependent 0.4% of the time, and no frame risks that more than a few times.
		lossy := simulate(t, recoding("d2d.loss=40%", "frames=500")).Losses
		assert.Less(t, lossy.ShortOfRank, 0.008, allocator)
		assert.Greater(t, lossy.D2DLoss, 0.05, allocator)

		selfish := simulate(t, recoding("frames=300", "behaviours=[{device: 1, act: free-ride}]")).Losses
		assert.Zero(t, selfish.D2DLoss, allocator)
		assert.Less(t, selfish.ShortOfRank, 0.008, allocator)
	}
}

func TestEveryChunkThatWasNotReceivedIsAccountedFor(t *testing.T) {
	t.Parallel()
	s := simulate(t, load(t, "android", "frames=50", "churn.events=[{frame: 10, outage: 1, frames: 20}]"))
	assert.EqualValues(t, 80, s.Fidelity.B2DCutOff)
	assert.InDelta(t, float64(s.B2DSent-80)*(1-s.Fidelity.B2DLoss), s.B2DReceived, 1e-6)
	late := simulate(t, load(t, "android", "frames=50", "b2d={loss: 0, delay: 600ms}"))
	assert.Equal(t, fmt.Sprint(late.B2DSent, 0), fmt.Sprint(late.Fidelity.B2DLate, late.B2DReceived))
}
