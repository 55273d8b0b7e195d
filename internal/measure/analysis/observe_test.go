package analysis

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

func TestACaptureMustHoldOneRunOfItsOwnScenario(t *testing.T) {
	b := small(t)
	other := &wire.Packet{Kind: wire.Start, Run: &wire.Run{Identity: small(t, "seed=77").Identity()}}
	a, err := New(b, Options{})
	require.NoError(t, err)
	a.Observe(serverTap, 0, other)
	assert.ErrorContains(t, a.Err(), "of another scenario")
	assert.Nil(t, a.Run())

	a = started(t, b, Options{})
	a.Observe(serverTap, 0, other)
	_, err = a.Finish()
	assert.ErrorContains(t, err, "more than one run")
}

func TestAPacketOutOfPlaceIsAProblemAndChangesNoRow(t *testing.T) {
	clean, _ := ideal.play(t, started(t, small(t), Options{}))
	served := wire.Packet{Kind: wire.B2DChunk, Block: 1, Device: 1, Coded: chunk('d')}
	for name, c := range map[string]struct {
		tap    wire.Tap
		packet wire.Packet
	}{
		"block 0":               {mediumTap, wire.Packet{Kind: wire.Status, Device: 1}},
		"a block past the end":  {mediumTap, wire.Packet{Kind: wire.Status, Block: 3, Device: 1}},
		"a negative deficit":    {mediumTap, wire.Packet{Kind: wire.Status, Block: 1, Device: 1, Deficit: -1}},
		"an unknown cluster":    {wire.Tap{Place: wire.Medium, Number: 2}, wire.Packet{Kind: wire.Status, Block: 1}},
		"no coefficients":       {serverTap, wire.Packet{Kind: wire.B2DChunk, Block: 1, Device: 1}},
		"another device's link": {wire.Tap{Place: wire.B2D, Number: 2}, served},
		"a B2D chunk by D2D":    {wire.Tap{Place: wire.D2D, Number: 1}, served},
		"no tap":                {wire.Tap{}, served},
	} {
		a := started(t, small(t), Options{})
		a.Observe(c.tap, 0, &c.packet)
		s, _ := ideal.play(t, a)
		assert.Contains(t, s.Fidelity.Problems, "1 packets in the capture are damaged or out of place", name)
		assert.Equal(t, clean.Digest, s.Digest, name)
	}
}

func TestAnAlteredCaptureIsAProblemAndAStrayPacketOnlyAWarning(t *testing.T) {
	f := begin(t)
	f.Stray()
	f.Altered()
	f.serve(1, 0, 1, 0)
	f.serve(2, 0, 0, 1)
	s := f.end(t, wire.Outcome{B2DReceived: 1, Deficit: 1})
	require.Len(t, s.Fidelity.Problems, 1)
	assert.Contains(t, s.Fidelity.Problems[0], "damaged or was edited")
	assert.Equal(t, []string{"the capture holds 1 packets that are not d2dlab's"}, s.Fidelity.Warnings)
}

func TestNothingIsMeasuredAfterAMissingFrame(t *testing.T) {
	b := small(t, "frames=3")
	a := started(t, b, Options{})
	for _, k := range []wire.Block{1, 3} {
		ideal.serve(b, k, a.Observe)
		ideal.share(b, k, a.Observe)
	}
	found, err := finish(a)
	require.NoError(t, err)
	s := found.Summary
	assertFigures(t, figures{"complete": false, "frames": 1, "device_frames": 3}, s)
	assert.Contains(t, s.Fidelity.Problems, "frame 2 is missing from the capture, so later frames cannot be measured")
}

func TestTheDevicesOwnCountDecidesOnlyAtTheVeryEndOfARealFrame(t *testing.T) {
	for _, c := range []struct {
		clock         string
		early         time.Duration
		own, received int
	}{
		{"real", time.Millisecond, 0, 0},
		{"real", time.Millisecond, 1, 1},
		{"real", 100 * time.Millisecond, 0, 1},
		{"lockstep", time.Millisecond, 0, 1},
	} {
		f := begin(t, "clock="+c.clock)
		f.serve(1, f.b.Begin(1)-c.early, 1, 0)
		f.serve(2, f.b.Begin(1)-c.early, 0, 1)
		s := f.end(t, wire.Outcome{B2DReceived: uint16(c.own), Deficit: 1})
		assert.EqualValues(t, 2*c.received, s.B2DReceived, "%+v", c)
	}
}

// fillingDisk takes so many writes, and fails from then on.
type fillingDisk struct{ writes int }

var errFull = errors.New("the disk is full")

func (d *fillingDisk) Write(p []byte) (int, error) {
	if d.writes == 0 {
		return 0, errFull
	}
	d.writes--
	return len(p), nil
}

func TestATableThatCannotBeWrittenFailsTheRun(t *testing.T) {
	for name, options := range map[string]Options{
		"frames":              {Frames: &fillingDisk{}},
		"the devices' header": {Devices: &fillingDisk{}},
		"a device":            {Devices: &fillingDisk{1}},
		"the ledger's header": {Ledger: &fillingDisk{}},
		"a life":              {Ledger: &fillingDisk{1}},
	} {
		a := started(t, small(t), options)
		ideal.share(a.b, 1, a.Observe)
		_, err := finish(a)
		assert.ErrorIs(t, err, errFull, name)
	}
}

func TestSplitObserversGiveWhatOneDoes(t *testing.T) {
	// There are enough frames for several batches.
	b := small(t, "frames=150")
	var wantRows strings.Builder
	want, _ := ideal.play(t, started(t, b, Options{Frames: &wantRows}))
	require.EqualValues(t, 450, want.DeviceFrames)
	for _, inBackground := range []bool{false, true} {
		var rows strings.Builder
		a := started(t, b, Options{Frames: &rows})
		links, air := a.Split(), a.Split()
		members := crowd.NewRoster(&b.Crowd, b.Intervention).Admit(1)
		for k := range b.Frames + 2 {
			air.Expect(members)
			if k < b.Frames {
				ideal.serve(b, k+1, links.Observe)
			}
			if k > 0 && k <= b.Frames {
				ideal.share(b, k, air.Observe)
			}
			require.NoError(t, a.EndFrame(k, inBackground))
		}
		found, err := finish(a)
		require.NoError(t, err)
		got := found.Summary
		assert.Equal(t, want, got)
		assert.Equal(t, wantRows.String(), rows.String())
	}
}
