package analysis

import (
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
)

func TestBinsDoubleInWidthUntilTheValuesFit(t *testing.T) {
	for name, c := range map[string]struct {
		values []float64
		want   results.Histogram
	}{
		"four bins fit":     {[]float64{1, 1.9, 2, 4}, histogram(1, 1, 0.5, 0.25, 0, 0.25)},
		"they grow down":    {[]float64{2, -0.5}, histogram(-1, 1, 0.5, 0, 0, 0.5)},
		"five do not fit":   {[]float64{1, 2, 3, 5}, histogram(0, 2, 0.25, 0.5, 0.25)},
		"they double twice": {[]float64{-1, 0, 3, 9}, histogram(-4, 4, 0.25, 0.5, 0, 0.25)},
	} {
		bins := NewBinner(1, 4)
		for _, x := range c.values {
			bins.Add(x, 3)
		}
		assert.Equal(t, c.want, bins.Histogram(1), name)
	}
}

func histogram(start, width float64, shares ...float64) results.Histogram {
	return results.Histogram{Start: start, Width: width, Shares: shares}
}

func TestATableOfBinsGivesBothEndsOfEach(t *testing.T) {
	assert.Equal(t, [][]string{
		{"deficit_from", "deficit_to", "share"},
		{"1", "1.5", "0.25"},
		{"1.5", "2", "0.75"},
	}, BinTable(new(histogram(1, 0.5, 0.25, 0.75)), "deficit"))
}

func TestAnEstimateIsStudentsInterval(t *testing.T) {
	// Two samples have one degree of freedom, where Student's law is Cauchy's. These have a standard error of 2.
	estimate := Estimate([]float64{1, 5})
	assert.Equal(t, 3., estimate.Mean)
	assert.InDelta(t, 2*math.Tan(0.475*math.Pi), estimate.CI95, 1e-6)
	assert.InDelta(t, 2, Margin([]float64{1, 5}, 0.25), 1e-6)
}

func TestPlotsShowTheDeficitsThatMeasuredFramesBeginWith(t *testing.T) {
	b := small(t, "frames=2", "warmup=1")
	_, found := ideal.play(t, started(t, b, Options{Plots: true, Story: true}))
	// A lost block adds half a block to a deficit, and a decoded one takes half away.
	require.Len(t, found.Plots.Trajectories, 3)
	assert.Equal(t, []results.XY{{2, 1.5}, {3, 2}}, found.Plots.Trajectories[0].Points)
	assert.Equal(t, []results.XY{{2, 2.5}, {3, 3}}, found.Plots.Trajectories[1].Points)
	assert.Equal(t, []results.XY{{2, 2.5}, {3, 2}}, found.Plots.Trajectories[2].Points)
	assert.Equal(t, new(histogram(1.5, 0.5, 1./6, 2./6, 2./6, 1./6)), found.Plots.Deficits)
}

func TestTheModelsDeficitsAreBinnedWithoutMovingTheirMean(t *testing.T) {
	b := small(t)
	_, found := ideal.play(t, started(t, b, Options{Plots: true, Equilibrium: solver(b)}))
	var want, got float64
	for point := range solved(t, b).Points() {
		want += point.Share * b.Lattice.Blocks(point.Deficit)
	}
	for i, share := range found.Plots.Equilibrium.Shares {
		got += share * (found.Plots.Equilibrium.Start + float64(i)*found.Plots.Equilibrium.Width)
	}
	assert.InDelta(t, want, got, 1e-9)
}

func TestTheTimelineShowsADeviceWaitingUntilItHasNothingLeftToSend(t *testing.T) {
	b := small(t, "d2d.allocator=ordered", "d2d.airtime=2ms")
	_, found := ideal.play(t, started(t, b, Options{Plots: true, Story: true}))
	require.Len(t, found.Plots.Timeline.Lanes, 3)
	// The slots open 50 ms into the frame.
	assert.Equal(t, results.Lane{Device: 1, Chunks: 2, Deficit: 1, Spans: []results.Span{
		{From: 50, To: 60, Phase: node.Spare},
		{From: 60, To: 62, Phase: node.Spare, Sent: true},
		{From: 62, To: 70, Phase: node.Spare},
		{From: 70, To: 72, Phase: node.Spare, Sent: true},
	}}, found.Plots.Timeline.Lanes[0])
	// Device 3 needs every slot, and never wins one.
	assert.Equal(t, results.Lane{Device: 3, Chunks: 1, Deficit: 3, Decoded: true, Spans: []results.Span{
		{From: 50, To: 60, Phase: node.Tight},
		{From: 62, To: 70, Phase: node.Tight},
		{From: 72, To: 80, Phase: node.Tight},
	}}, found.Plots.Timeline.Lanes[2])
}

func TestTheReplayShowsWhoSentAndWhoHeardEachSlot(t *testing.T) {
	a := started(t, small(t), Options{Plots: true, Story: true, Devices: io.Discard})
	_, found := ideal.play(t, a)
	assert.Equal(t, []history.ReplayFrame{{Frame: 1, Clusters: []history.Cluster{{
		Number: 1,
		Devices: []history.ReplayDevice{
			{Device: 1, B2D: 2, D2D: 1, Sent: 2, Heard: []uint16{3}, Gains: "111", Cause: history.Unavoidable},
			{Device: 2, B2D: 1, D2D: 2, Sent: 1, Heard: []uint16{1, 2}, Gains: "111", Cause: history.Unavoidable},
			{Device: 3, B2D: 1, D2D: 3, Heard: []uint16{1, 2, 3}, Gains: "1111", Decoded: true},
		},
		Broadcasts: []history.Broadcast{{Slot: 1, From: 1}, {Slot: 2, From: 1}, {Slot: 3, From: 2}},
	}}}}, found.Story.Replay)
}
