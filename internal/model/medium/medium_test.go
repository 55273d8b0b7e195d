package medium

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node/wire"
)

const us = time.Microsecond

func TestABroadcastIsSensedOnlyAfterTheWindowHasPassed(t *testing.T) {
	const window, start = CollisionWindow(20 * us), 100 * us
	for sendAt, want := range map[time.Duration]bool{
		50 * us:    false,
		100 * us:   false,
		120*us - 1: false,
		120 * us:   false,
		120*us + 1: true,
	} {
		assert.Equal(t, want, window.Senses(start, sendAt), "at %v", sendAt)
	}
}

func TestBroadcastsCollideInOneSlotUpToTheEdgeOfTheWindow(t *testing.T) {
	for _, c := range []struct {
		name          string
		window, apart time.Duration
		slotsApart    uint16
		want          bool
	}{
		{name: "at once", window: 20 * us, want: true},
		{name: "at the edge", window: 20 * us, apart: 20 * us, want: true},
		{name: "just past the edge", window: 20 * us, apart: 20*us + 1},
		{name: "in different slots", window: 20 * us, slotsApart: 1},
		{name: "without a window"},
	} {
		t.Run(c.name, func(t *testing.T) {
			early := Broadcast{Sender: 1, Slot: 3, Start: time.Second}
			late := Broadcast{Sender: 2, Slot: 3 + c.slotsApart, Start: time.Second + c.apart}
			for _, pair := range [][2]Broadcast{{early, late}, {late, early}} {
				assert.Equal(t, c.want, CollisionWindow(c.window).Collide(&pair[0], &pair[1]))
				assert.Equal(t, c.want, pair[0].Collided)
				assert.Equal(t, c.want, pair[1].Collided)
			}
		})
	}
}

func TestACollidedBroadcastStaysSoWhenItMissesAnother(t *testing.T) {
	collided, later := Broadcast{Collided: true}, Broadcast{Start: time.Second}
	assert.False(t, CollisionWindow(us).Collide(&collided, &later))
	assert.True(t, collided.Collided)
	assert.False(t, later.Collided)
}

func TestAChunkAndItsCarrierAreOneBroadcast(t *testing.T) {
	for _, kind := range []wire.Kind{wire.D2DChunk, wire.Carrier} {
		p := wire.Packet{Kind: kind, Device: 4, Slot: 2, At: time.Second, Late: us}
		assert.Equal(t, Broadcast{Sender: 4, Slot: 2, Start: time.Second}, Of(&p))
	}
}

func TestADeviceHearsTheBroadcastsOfOthersAndCanMissOnlyChunks(t *testing.T) {
	const self, other = 1, 2
	for _, c := range []struct {
		kind              wire.Kind
		lossless, allLost bool
	}{
		{wire.D2DChunk, true, false},
		{wire.Carrier, true, true},
		{wire.Schedule, true, true},
		{wire.Seats, true, true},
		{wire.Report, false, false},
		{wire.Status, false, false},
		{wire.B2DChunk, false, false},
	} {
		clean, deaf := NewReceiver(1, self, 0, nil), NewReceiver(1, self, 1, nil)
		assert.Equal(t, c.lossless, clean.Hears(&wire.Packet{Kind: c.kind, Device: other}, 0), "kind %d", c.kind)
		assert.Equal(t, c.allLost, deaf.Hears(&wire.Packet{Kind: c.kind, Device: other}, 0), "kind %d", c.kind)
		assert.False(t, clean.Hears(&wire.Packet{Kind: c.kind, Device: self}, 0), "its own, of kind %d", c.kind)
	}
}

// rayleigh has a mean power at 10 m that is just its threshold, so a frame arrives there with a chance of 1/e.
func rayleigh() *Radio {
	return &Radio{PowerDBm: 0, ThresholdDBm: -66.68, Exponent: 2, Fading: 1, Frames: 1}
}

func catches(r Receiver, chunks int) (caught []bool) {
	for range chunks {
		caught = append(caught, r.Catches(10))
	}
	return caught
}

func TestRandomLossAndFadingAreIndependent(t *testing.T) {
	const chunks = 20_000
	for _, c := range []struct {
		loss  float64
		radio *Radio
		want  float64
	}{
		{0, nil, 1},
		{0.3, nil, 0.7},
		{0, rayleigh(), 1 / math.E},
		{0.3, rayleigh(), 0.7 / math.E},
	} {
		share := 0.0
		for _, caught := range catches(NewReceiver(1, 1, c.loss, c.radio), chunks) {
			if caught {
				share += 1.0 / chunks
			}
		}
		assert.InDelta(t, c.want, share, 0.014, "%+v", c)
	}
}

func TestNeitherKindOfLossShiftsTheOthersDraws(t *testing.T) {
	lossy := catches(NewReceiver(1, 1, 0.3, nil), 200)
	faded := catches(NewReceiver(1, 1, 0, rayleigh()), 200)
	for n, caught := range catches(NewReceiver(1, 1, 0.3, rayleigh()), 200) {
		assert.Equal(t, lossy[n] && faded[n], caught, "chunk %d", n)
	}
}

func TestEachSeedAndDeviceHasItsOwnLosses(t *testing.T) {
	for loss, radio := range map[float64]*Radio{0.5: nil, 0: rayleigh()} {
		of := func(seed draw.Seed, device wire.Device) []bool {
			return catches(NewReceiver(seed, device, loss, radio), 100)
		}
		first := of(1, 1)
		assert.Equal(t, first, of(1, 1))
		assert.NotEqual(t, first, of(1, 2))
		assert.NotEqual(t, first, of(2, 1))
	}
}

func TestOnlyTheChunksOfOthersUseUpADraw(t *testing.T) {
	r := NewReceiver(1, 1, 0.3, rayleigh())
	for n, want := range catches(NewReceiver(1, 1, 0.3, rayleigh()), 200) {
		r.Hears(&wire.Packet{Kind: wire.Carrier, Device: 2}, 10)
		r.Hears(&wire.Packet{Kind: wire.D2DChunk, Device: 1}, 10)
		assert.Equal(t, want, r.Hears(&wire.Packet{Kind: wire.D2DChunk, Device: 2}, 10), "chunk %d", n)
	}
}
