package analysis

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/rlc"
	"github.com/d2dlab/d2dlab/scenarios"
)

// oneFrame is the packets of two devices that need two chunks each, written out by hand.
type oneFrame struct {
	*Analysis
	b    *blueprint.Run
	rows strings.Builder
}

var mediumTap = wire.Tap{Place: wire.Medium, Number: 1}

func begin(t *testing.T, overrides ...string) *oneFrame {
	t.Helper()
	s, err := scenarios.Parse([]byte("{frames: 1, devices: 2, stream: {chunks: 2}, b2d: {send: 1}, qoe: {target: 0.5}}"),
		overrides...)
	require.NoError(t, err)
	f := &oneFrame{b: s.Blueprint().Run()}
	f.Analysis, err = New(f.b, Options{Frames: &f.rows})
	require.NoError(t, err)
	f.Observe(wire.Tap{Place: wire.Uplink}, 0, &wire.Packet{Kind: wire.Start, Run: &wire.Run{Identity: f.b.Identity()}})
	return f
}

func (f *oneFrame) serve(device wire.Device, arrives time.Duration, coefficients ...byte) {
	p := &wire.Packet{Kind: wire.B2DChunk, Block: 1, Device: device, Coded: rlc.Chunk{Coefficients: coefficients}}
	f.Observe(wire.Tap{Place: wire.Uplink}, 0, p)
	f.Observe(wire.Tap{Place: wire.B2D, Number: uint32(device)}, arrives, p)
	f.Observe(mediumTap, f.b.Open(1), &wire.Packet{Kind: wire.Status, Block: 1, Device: device})
}

func (f *oneFrame) broadcast(device wire.Device, slot uint16, after time.Duration, coefficients ...byte) {
	p := &wire.Packet{
		Kind: wire.D2DChunk, Block: 1, Device: device, Slot: slot, At: f.b.Open(1) + after,
		Coded: rlc.Chunk{Coefficients: coefficients},
	}
	f.Observe(mediumTap, p.At, p)
	f.Observe(wire.Tap{Place: wire.D2D, Number: uint32(3 - device)}, p.At, p)
}

// end has both devices give the same account of the frame.
func (f *oneFrame) end(t *testing.T, own wire.Outcome) *results.Summary {
	t.Helper()
	for device := range wire.Device(2) {
		f.Observe(mediumTap, f.b.Open(2), &wire.Packet{Kind: wire.Status, Block: 2, Device: device + 1, Previous: own})
	}
	f.Observe(wire.Tap{Place: wire.Uplink}, f.b.Begin(3),
		&wire.Packet{Kind: wire.End, Run: &wire.Run{Identity: f.b.Identity()}})
	found, err := f.Finish()
	require.NoError(t, err)
	return found.Summary
}

func exchange(
	t *testing.T, second []byte, slot uint16, own wire.Outcome, overrides ...string,
) (*results.Summary, string) {
	t.Helper()
	f := begin(t, overrides...)
	f.serve(1, 0, 1, 2)
	f.serve(2, 0, second...)
	f.broadcast(1, 1, 0, 1, 2)
	f.broadcast(2, slot, time.Millisecond, second...)
	return f.end(t, own), f.rows.String()
}

func TestRowsComeFromTheCoefficientsThatArrived(t *testing.T) {
	s, rows := exchange(t, []byte{0, 1}, 2, wire.Outcome{B2DReceived: 1, D2DReceived: 1, Decoded: true})
	assert.Equal(t, framesHeader+"1,1,1,0,1,1,1,1,1,0,0,,,\n1,1,2,0,1,1,1,1,1,0,0,,,\n", rows)
	assert.Equal(t, []float64{1, 0.5}, []float64{s.DeliveryRatio, s.B2DSavings})
	assert.Empty(t, s.Fidelity.Problems)
}

func TestDependentChunksDecodeNothingWhateverADeviceClaims(t *testing.T) {
	s, _ := exchange(t, []byte{2, 4}, 2, wire.Outcome{B2DReceived: 1, D2DReceived: 1, Decoded: true})
	assert.Equal(t, results.Losses{ShortOfRank: 1}, s.Losses)
	assert.Equal(t, 0.5, s.MeanDeficit)
	assert.EqualValues(t, 2, s.Fidelity.Disagreements)
	assert.False(t, s.Fidelity.OK)
}

func TestTwoBroadcastsInASlotCollideOnlyWithinTheWindow(t *testing.T) {
	s, _ := exchange(t, []byte{0, 1}, 1, wire.Outcome{B2DReceived: 1, Deficit: 1}, "d2d.collision_window=1ms")
	assert.Equal(t, results.Losses{Collided: 1}, s.Losses)
	assert.EqualValues(t, 1, s.Collisions)
	assert.Empty(t, s.Fidelity.Problems)

	s, _ = exchange(t, []byte{0, 1}, 1, wire.Outcome{B2DReceived: 1, D2DReceived: 1, Decoded: true},
		"d2d.collision_window=999us")
	assert.Equal(t, 1., s.DeliveryRatio)
	assert.EqualValues(t, 1, s.Fidelity.SharedSlots)
}

func TestAChunkThatTheLinkCannotHaveDelayedSoLongFailsTheCheck(t *testing.T) {
	for delay, trusted := range map[string]bool{"0ms": false, "500ms": true} {
		f := begin(t, "b2d.delay="+delay)
		f.serve(1, f.b.Begin(1), 1, 0)
		f.serve(2, f.b.Begin(1), 0, 1)
		s := f.end(t, wire.Outcome{Deficit: 1})
		assert.Equal(t, []int64{0, 2}, []int64{s.B2DReceived, s.Fidelity.B2DLate})
		assert.Equal(t, trusted, s.Fidelity.OK)
	}
}
