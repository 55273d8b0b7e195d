package simulator

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// A block is one chunk, and no coefficient is zero, so any chunk that arrives in time decodes it.
const oneChunk = `
seed: 1
frames: 4
devices: 2
stream: {frame: 1s, chunks: 1}
b2d: {send: 1}
d2d: {slots: 1, allocator: none}
churn: {stay: 1}
`

func simulate(ctx context.Context, t *testing.T, o analysis.Options, cores int, set ...string) *results.Summary {
	t.Helper()
	s, err := scenarios.Parse([]byte(oneChunk), set...)
	require.NoError(t, err)
	b := s.Blueprint()
	a, err := analysis.New(b.Run(), o)
	require.NoError(t, err)
	ended := Simulate(ctx, b.Run(), a, cores)
	require.Equal(t, ctx.Err(), ended)
	found, err := a.Finish()
	require.NoError(t, err)
	return found.Summary
}

func TestEachEventAndLinkShowsInTheRightRows(t *testing.T) {
	const outage = "churn.events=[{frame: 2, outage: 1, frames: 2}]"
	// Each device has a character for each of its frames: + if it had its block, and - if not.
	type rows = map[wire.Device]string
	for name, c := range map[string]struct {
		set  []string
		want rows
	}{
		"nothing happens": {nil, rows{1: "++++", 2: "++++"}},
		"a leaver has no row from its frame on": {
			[]string{"churn.events=[{frame: 3, leave: 2}]"}, rows{1: "++++", 2: "++"},
		},
		"a kill loses the block of its frame": {
			[]string{"churn.events=[{frame: 3, kill: 2}]"}, rows{1: "++++", 2: "++-"},
		},
		"a newcomer has its first block": {
			[]string{"churn.events=[{frame: 3, join: 1}]"}, rows{1: "++++", 2: "++++", 3: "++"},
		},
		"an outage loses its own blocks": {[]string{outage}, rows{1: "+--+", 2: "++++"}},
		"a neighbour makes up for an outage": {
			[]string{outage, "d2d.allocator=central"}, rows{1: "++++", 2: "++++"},
		},
		"a neighbour in another cluster does not": {
			[]string{outage, "d2d.allocator=central", "clusters=2", "devices=1"}, rows{1: "+--+", 2: "++++"},
		},
		"a move brings help": {
			[]string{
				"churn.events=[{frame: 2, outage: 1, frames: 2}, {frame: 3, move: 1, to: 2}]",
				"d2d.allocator=central", "clusters=2", "devices=1",
			},
			rows{1: "+-++", 2: "++++"},
		},
		"a delay within a frame loses nothing": {[]string{"b2d.delay=900ms"}, rows{1: "++++", 2: "++++"}},
		"a delay beyond a frame loses all":     {[]string{"b2d.delay=1100ms"}, rows{1: "----", 2: "----"}},
	} {
		t.Run(name, func(t *testing.T) {
			got := rows{}
			note := func(r history.Row) { got[r.Device] += map[bool]string{false: "+", true: "-"}[r.Lost] }
			summary := simulate(t.Context(), t, analysis.Options{Rows: note}, 1, c.set...)
			assert.Equal(t, c.want, got)
			assert.True(t, summary.Complete)
			assert.Empty(t, summary.Fidelity.Problems)
		})
	}
}

func TestALinkLosesItsShareWhetherOrNotChunksWaitOnIt(t *testing.T) {
	set := []string{"frames=1000", "b2d.loss=30%"}
	instant := simulate(t.Context(), t, analysis.Options{}, 1, set...)
	delayed := simulate(t.Context(), t, analysis.Options{}, 1, append(set, "b2d.delay=10ms")...)
	assert.EqualValues(t, 2000, instant.B2DSent)
	// The deviation is √(2000 × 0.3 × 0.7), or 20.5, and this allows four.
	assert.InDelta(t, 1400, instant.B2DReceived, 82)
	assert.Equal(t, instant.Digest, delayed.Digest)
}

func TestTheSeedChangesTheRowsAndTheNumberOfCoresDoesNot(t *testing.T) {
	digest := func(cores int, seed string) string {
		// This is enough devices to be shared out, and to be warmed.
		summary := simulate(t.Context(), t, analysis.Options{}, cores, seed,
			"clusters=500", "devices=4", "b2d.loss=30%", "d2d.allocator=backoff", "churn.mobility=shuffle")
		require.GreaterOrEqual(t, summary.Devices, max(leastForLanes, leastToWarm))
		require.Empty(t, summary.Fidelity.Problems)
		return summary.Digest
	}
	alone := digest(1, "seed=1")
	assert.Equal(t, alone, digest(3, "seed=1"))
	assert.NotEqual(t, alone, digest(1, "seed=2"))
}

func TestACancelledSimulationKeepsItsWholeFramesAndIsIncomplete(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	summary := simulate(ctx, t, analysis.Options{Progress: func(frame int) {
		if frame == 5 {
			cancel()
		}
	}}, 1, "frames=10000")
	assert.False(t, summary.Complete)
	assert.GreaterOrEqual(t, summary.Frames, 5)
	assert.Less(t, summary.Frames, 10000)
	assert.EqualValues(t, 2*summary.Frames, summary.DeviceFrames)
}

func TestASimulationThatIsCancelledBeforehandPlaysNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Zero(t, simulate(ctx, t, analysis.Options{}, 1).Frames)
}
