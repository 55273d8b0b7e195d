package protocol

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/wire"
)

// hearing is what a device has made out of a frame's broadcasts.
type hearing struct {
	// received counts the chunks of others that came through, and deficits is node.View's Heard.
	received int
	deficits []float64
	// bursts and chunks are kept only where broadcasts can collide: a chunk must
	// be taken back when another turns out to have started with it.
	bursts []burst
	chunks store
}

type burst struct {
	slot     uint16
	sender   wire.Device
	start    time.Duration
	collided bool
	// legible means that its chunk came as well as its carrier.
	legible bool
	deficit float64
	// chunk indexes hearing.chunks, if the burst is legible and another's.
	chunk int
}

func (h *hearing) reset() {
	h.received, h.deficits, h.bursts = 0, h.deficits[:0], h.bursts[:0]
	h.chunks.reset()
}

func (h *hearing) note(deficit float64) {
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
		b := d.burstOf(p)
		if p.Kind == wire.Carrier || b.collided {
			return
		}
		if b.legible, b.deficit, b.chunk = true, deficit, a.chunks.len(); !own {
			a.chunks.put(uint16(b.chunk), &p.Coded)
		}
	} else if p.Kind == wire.Carrier {
		return
	}
	if d.allocator != nil {
		a.note(deficit)
	}
	if !own {
		a.received++
		d.absorb(&p.Coded)
	}
}

// burstOf finds or records the broadcast that a packet is part of.
func (d *Device) burstOf(p *wire.Packet) *burst {
	a := &d.access
	for i := range a.bursts {
		if b := &a.bursts[i]; b.slot == p.Slot && b.sender == p.Device {
			return b
		}
	}
	collided := false
	for i := range a.bursts {
		if b := &a.bursts[i]; b.slot == p.Slot && d.rules.Collide(b.start, p.At) {
			b.collided, collided = true, true
		}
	}
	a.bursts = append(a.bursts, burst{slot: p.Slot, sender: p.Device, start: p.At, collided: collided})
	if collided {
		d.forgetCollided()
	}
	return &a.bursts[len(a.bursts)-1]
}

func (d *Device) forgetCollided() {
	a := &d.access
	a.received, a.deficits = 0, a.deficits[:0]
	d.absorbOwn()
	for _, b := range a.bursts {
		if !b.legible || b.collided {
			continue
		}
		a.note(b.deficit)
		if b.sender != d.role.Device {
			chunk := a.chunks.chunk(b.chunk)
			a.received++
			d.absorb(&chunk)
		}
	}
}
