// Package medium is the air of one cluster: who hears a broadcast, for how long it lasts, and what collides.
//
// A bridge has no airtime and no range, so these are rules. The simulator and the
// emulator apply them to packets, and the nodes and the analysis to what they saw.
package medium

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Broadcast is one use of a slot.
type Broadcast struct {
	Sender wire.Device
	Slot   uint16
	// Collided broadcasts are lost to all, and still use their slot.
	Collided bool
	Start    time.Duration
}

// Of is the broadcast that a chunk or its carrier is part of.
func Of(p *wire.Packet) Broadcast { return Broadcast{Sender: p.Device, Slot: p.Slot, Start: p.At} }

// CollisionWindow is how long a broadcast is on the air before others can sense it. At 0 nothing collides.
type CollisionWindow time.Duration

// Senses reports whether a device that is to send at one time notices a broadcast that starts at another.
func (w CollisionWindow) Senses(start, sendAt time.Duration) bool {
	return w == 0 || sendAt > start+time.Duration(w)
}

// Collide marks two broadcasts that destroy each other, and reports whether they do.
func (w CollisionWindow) Collide(a, b *Broadcast) bool {
	if a.Slot != b.Slot || w.Senses(a.Start, b.Start) || w.Senses(b.Start, a.Start) {
		return false
	}
	a.Collided, b.Collided = true, true
	return true
}

// Losable is the one kind of packet that a receiver can miss. It still senses the
// carrier, and schedules are taken to be sent robustly.
const Losable = wire.D2DChunk

// Receiver decides what reaches one device from its cluster, collided or not.
type Receiver struct {
	device wire.Device
	lossy  bool
	loss   link.Loss
	radio  *Radio
	fading draw.Stream
}

// NewReceiver returns a receiver that misses a share of chunks at random, and those that a radio loses if there is one.
func NewReceiver(seed draw.Seed, device wire.Device, loss float64, radio *Radio) Receiver {
	return Receiver{
		device, loss > 0, link.NewLoss(link.Impairment{Loss: loss}, seed.Stream(draw.D2DLoss, uint64(device), 0)),
		radio, seed.Stream(draw.Fading, uint64(device), 0),
	}
}

// Hears reports whether the device receives a packet from a distance. It must be called once for each packet in the
// device's cluster, in their order, since it draws the losses.
func (r *Receiver) Hears(p *wire.Packet, metres float64) bool {
	if p.Kind != Losable || p.Device == r.device {
		return p.Kind.Broadcast() && p.Device != r.device
	}
	return r.Catches(metres)
}

// Catches draws whether a packet that can be lost arrives over a distance.
func (r *Receiver) Catches(metres float64) bool {
	lost := r.lossy && r.loss.Drops()
	return (r.radio == nil || !r.fading.Chance(r.radio.Loss(metres))) && !lost
}
