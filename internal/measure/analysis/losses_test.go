package analysis

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/rlc"
)

// sketch is a frame of three devices in one cluster. The letters a to d are the four chunks of a block, uncoded.
type sketch struct {
	holds    [3]string
	deficits [3]int
	// slots has the broadcasts of each slot. "1a" is device 1 sending chunk a, and "1a2c" is two devices at once.
	slots []string
	// deaf is a device that misses the first slot.
	deaf wire.Device
	// quiet is a device that makes no report.
	quiet wire.Device
}

type observe func(wire.Tap, time.Duration, *wire.Packet)

var serverTap = wire.Tap{Place: wire.Uplink}

func chunk(letter byte) rlc.Chunk {
	coefficients := make([]byte, 4)
	coefficients[letter-'a'] = 1
	return rlc.Chunk{Coefficients: coefficients}
}

// serve sends the B2D chunks of block k.
func (s sketch) serve(b *blueprint.Run, k wire.Block, see observe) {
	for n, letters := range s.holds {
		for _, letter := range []byte(letters) {
			p := &wire.Packet{Kind: wire.B2DChunk, Block: k, Device: wire.Device(n + 1), Coded: chunk(letter)}
			see(serverTap, b.Begin(k-1), p)
			see(wire.Tap{Place: wire.B2D, Number: uint32(p.Device)}, b.Begin(k-1), p)
		}
	}
}

// share plays frame k. Slot n starts 10n ms after the slots open.
func (s sketch) share(b *blueprint.Run, k wire.Block, see observe) {
	for n, letters := range s.holds {
		p := wire.Packet{Kind: wire.Status, Block: k, Device: wire.Device(n + 1), Deficit: deficitOf(b, s.deficits[n])}
		see(mediumTap, b.Begin(k), &p)
		p.Kind, p.Chunks = wire.Report, uint16(len(letters))
		if p.Device != s.quiet {
			see(mediumTap, b.Begin(k), &p)
		}
	}
	for n, slot := range s.slots {
		for use := range slices.Chunk([]byte(slot), 2) {
			p := &wire.Packet{
				Kind:   wire.D2DChunk,
				Block:  k,
				Device: wire.Device(use[0] - '0'),
				Slot:   uint16(n + 1),
				At:     b.Open(k) + time.Duration(n+1)*10*time.Millisecond,
				Phase:  wire.Phase(node.Spare),
				Coded:  chunk(use[1]),
			}
			see(mediumTap, p.At, p)
			for to := wire.Device(1); to <= 3; to++ {
				if to != p.Device && (to != s.deaf || n > 0) {
					see(wire.Tap{Place: wire.D2D, Number: uint32(to)}, p.At, p)
				}
			}
		}
	}
}

func started(t *testing.T, b *blueprint.Run, options Options) *Analysis {
	t.Helper()
	a, err := New(b, options)
	require.NoError(t, err)
	a.Observe(serverTap, 0, &wire.Packet{Kind: wire.Start, Run: &wire.Run{Identity: b.Identity()}})
	return a
}

func finish(a *Analysis) (*Result, error) {
	end := &wire.Packet{Kind: wire.End, Run: &wire.Run{Identity: a.b.Identity()}}
	a.Observe(serverTap, a.b.Begin(a.b.Frames+2), end)
	return a.Finish()
}

// play has every frame of a run go as the sketch does.
func (s sketch) play(t *testing.T, a *Analysis) (*results.Summary, *Result) {
	t.Helper()
	for k := wire.Block(1); k <= a.b.Frames; k++ {
		s.serve(a.b, k, a.Observe)
		s.share(a.b, k, a.Observe)
	}
	found, err := finish(a)
	require.NoError(t, err)
	return found.Summary, found
}

// With three slots, a device must keep one chunk to itself to finish. So Algorithm 1 has the two lowest deficits
// give up among devices that hold 2, 1 and 1 chunks, and only the lowest among those that hold 2, 2 and 1.
var (
	twoGiveUp  = [3]string{"ab", "c", "d"}
	oneGivesUp = [3]string{"ab", "cd", "a"}
	rising     = [3]int{1, 2, 3}
	// ideal is what Algorithm 1 does: it serves device 3.
	ideal = sketch{holds: twoGiveUp, deficits: rising, slots: []string{"1a", "1b", "2c"}}
)

func TestALostBlockGetsTheFirstCauseThatFits(t *testing.T) {
	const decoded, unavoidable = history.Unknown, history.Unavoidable
	type causes []history.Cause
	third := func(cause history.Cause) causes { return causes{unavoidable, unavoidable, cause} }
	with := func(slots ...string) sketch { return sketch{holds: twoGiveUp, deficits: rising, slots: slots} }
	for name, c := range map[string]struct {
		sketch sketch
		causes causes
	}{
		"the lowest deficits give up": {ideal, third(decoded)},
		"nobody sends":                {with(), third(history.Needless)},
		"a higher deficit gives up":   {with("1a", "1b", "3d"), causes{unavoidable, decoded, history.WrongDevice}},
		"the last slot collides":      {with("1a", "1b", "2c3d"), third(history.Collided)},
		"a collision is one slot":     {with("1a", "1b2c"), third(history.Needless)},
		"two slots collide":           {with("1a", "1b3d", "2c3d"), third(history.Collided)},
		"an equal deficit gives up": {
			sketch{holds: twoGiveUp, deficits: [3]int{1, 2, 2}, slots: []string{"1a", "1b", "3d"}},
			causes{unavoidable, decoded, unavoidable},
		},
		"more equal deficits give up than must": {sketch{holds: twoGiveUp}, third(history.Needless)},
		"two give up in place of one": {
			sketch{holds: oneGivesUp, deficits: rising, slots: []string{"2c", "2d"}},
			causes{decoded, history.WrongDevice, history.Needless},
		},
		"a broadcast is missed": {
			sketch{holds: twoGiveUp, deficits: rising, slots: ideal.slots, deaf: 3},
			third(history.D2DLoss),
		},
		"no slots could make up for an empty link": {
			sketch{holds: [3]string{"abcd", "abcd", ""}, deficits: rising},
			causes{decoded, decoded, unavoidable},
		},
		"a chunk repeats another": {
			sketch{holds: [3]string{"ab", "c", "c"}, deficits: rising, slots: ideal.slots},
			third(history.ShortOfRank),
		},
	} {
		// Recoding finds the cause by rank and not by counting. In these frames the two must agree.
		for _, recode := range []string{"false", "true"} {
			var got causes
			b := small(t, "d2d.collision_window=1ms", "d2d.recode="+recode)
			c.sketch.play(t, started(t, b, Options{Rows: func(r history.Row) { got = append(got, r.Cause) }}))
			assert.Equal(t, c.causes, got, "%s (recode: %s)", name, recode)
		}
	}
}

func TestARecodedChunkThatCouldOnlyRepeatItsSenderIsNoBadLuck(t *testing.T) {
	// Device 3 hears three chunks, but all from a device that holds two.
	frame := sketch{holds: twoGiveUp, deficits: rising, slots: []string{"1a", "1b", "1a"}}
	s, _ := frame.play(t, started(t, small(t, "d2d.recode=true"), Options{}))
	assert.Equal(t, results.Losses{Unavoidable: 2. / 3, Needless: 1. / 3}, s.Losses)
}

func TestAKilledDeviceLosesItsBlockWhateverItHolds(t *testing.T) {
	frame := sketch{holds: [3]string{"abcd", "abcd", "abcd"}}
	s, _ := frame.play(t, started(t, small(t, "churn.events=[{frame: 1, kill: 2}]"), Options{}))
	assert.Equal(t, results.Losses{Killed: 1. / 3}, s.Losses)
	assert.EqualValues(t, 1, s.Departures)
}

func TestTheGapAndTheLackOfSlotsAreMeasuredAgainstAlgorithm1(t *testing.T) {
	for name, c := range map[string]struct {
		sketch            sketch
		gap, shortOfSlots float64
	}{
		"it is followed":            {ideal, 0, 2. / 3},
		"nobody sends":              {sketch{holds: oneGivesUp, deficits: rising}, 2. / 3, 1. / 3},
		"the cluster lacks a chunk": {sketch{holds: [3]string{"a", "b", "c"}}, 0, 0},
	} {
		s, found := c.sketch.play(t, started(t, small(t), Options{}))
		assert.Equal(t, c.gap, s.DeliveryGap, name)
		assert.Equal(t, c.shortOfSlots, found.ShortOfSlots, name)
	}
}
