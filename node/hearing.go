package node

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/node/wire"
)

// hearing is what a device has received of a frame's broadcasts.
type hearing struct {
	// received counts the chunks of others that came through, and deficits is View's Heard.
	received int
	deficits []float64
	// sensed and chunks are kept only where broadcasts can collide: a chunk must
	// be taken back when another turns out to have started with it.
	sensed []sensed
	chunks store
}

type sensed struct {
	medium.Broadcast
	// chunkArrived means that the broadcast's chunk came as well as its carrier.
	chunkArrived bool
	deficit      float64
	// chunk indexes hearing.chunks, if the chunk arrived and is another device's.
	chunk int
}

func (h *hearing) reset() {
	h.received, h.deficits, h.sensed = 0, h.deficits[:0], h.sensed[:0]
	h.chunks.reset()
}

func (h *hearing) noteDeficit(deficit float64) {
	at := 0
	for at < len(h.deficits) && h.deficits[at] < deficit {
		at++
	}
	if at == len(h.deficits) || h.deficits[at] != deficit {
		h.deficits = slices.Insert(h.deficits, at, deficit)
	}
}

// hear takes in a chunk or a carrier, the device's own included.
func (d *Device) hear(p *wire.Packet) {
	r, a := d.rules, &d.access
	a.idleFrom = max(a.idleFrom, p.At+r.Airtime)
	own, deficit := p.Device == d.role.Device, r.Lattice.Blocks(p.Deficit)
	if r.CollisionWindow > 0 {
		b := d.sense(p)
		if p.Kind == wire.Carrier || b.Collided {
			return
		}
		b.chunkArrived, b.deficit, b.chunk = true, deficit, a.chunks.len()
		if !own {
			a.chunks.put(uint16(b.chunk), &p.Coded)
		}
	} else if p.Kind == wire.Carrier {
		return
	}
	if d.allocator != nil {
		a.noteDeficit(deficit)
	}
	d.outbox.countBroadcast(&p.Coded)
	if own {
		return
	}
	a.received++
	d.feedDecoder(&p.Coded)
	// A chunk that may yet turn out to have collided cannot be passed on. A device that hides chunks passes none on.
	if r.CollisionWindow == 0 && d.allocator != nil && d.role.Hide == 0 {
		d.outbox.adopt(&d.own, &p.Coded)
	}
	// A device that is committed starts before it can tell which piece that is.
	if !a.committed {
		d.outbox.overhear(&d.own, &p.Coded)
	}
}

// sense finds or records the broadcast that a packet is part of.
func (d *Device) sense(p *wire.Packet) *sensed {
	a := &d.access
	for i := range a.sensed {
		if b := &a.sensed[i]; b.Slot == p.Slot && b.Sender == p.Device {
			return b
		}
	}
	latest := medium.Of(p)
	for i := range a.sensed {
		medium.CollisionWindow(d.rules.CollisionWindow).Collide(&a.sensed[i].Broadcast, &latest)
	}
	a.sensed = append(a.sensed, sensed{Broadcast: latest})
	if latest.Collided {
		d.forgetCollided()
	}
	return &a.sensed[len(a.sensed)-1]
}

// forgetCollided rebuilds the decoder, the outbox and the deficits heard from the broadcasts that did not collide.
func (d *Device) forgetCollided() {
	a := &d.access
	a.received, a.deficits = 0, a.deficits[:0]
	d.restartDecoder()
	d.outbox.forgetOverheard()
	for _, b := range a.sensed {
		if !b.chunkArrived || b.Collided {
			continue
		}
		a.noteDeficit(b.deficit)
		if b.Sender != d.role.Device {
			chunk := a.chunks.chunk(b.chunk)
			a.received++
			d.feedDecoder(&chunk)
			d.outbox.overhear(&d.own, &chunk)
		}
	}
}
