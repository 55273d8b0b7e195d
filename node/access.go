package node

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// access is a device's state on the medium during one frame.
type access struct {
	// slot is the last slot used by anyone, and idleFrom is when it ends.
	slot     int
	idleFrom time.Duration
	// closeAt is when no more broadcasts start.
	closeAt time.Duration

	// The planned broadcast. sendAt is wire.Never if there is none.
	sendAt, backoff time.Duration
	sendSlot        int
	phase           Phase
	// committed means that the planned broadcast starts too soon after another device's to sense that one.
	committed bool
	// frozen is what was left of the back-off in frozenPhase when the medium went busy.
	frozen      time.Duration
	frozenPhase Phase
	// granted holds the scheduled slots that are still to come.
	granted   []grant
	scheduled bool
	cutShort  bool
	// seat is the device's own among so many seats. seats is 0 until the monitor has dealt them.
	seat, seats int

	hearing
}

type grant struct {
	slot  int
	phase Phase
	// piece is the one to send, if chunks are plain.
	piece code.Piece
}

func (d *Device) resetAccess() {
	a := &d.access
	a.reset()
	*a = access{
		idleFrom: d.rules.Open(d.block), closeAt: d.rules.Close(d.block), sendAt: wire.Never,
		granted: a.granted[:0], hearing: a.hearing,
	}
	d.contend()
}

// Listening reports whether a packet could move the deadline. While it cannot, a
// driver may leave packets waiting until the next tick.
func (d *Device) Listening() bool {
	if d.allocator == nil {
		return d.traits.Access == allocator.Scheduled && d.willBroadcast() && !d.access.scheduled
	}
	// A piece that it has overheard is to be sent after all, if that broadcast turns out to have collided.
	mayResume := d.rules.CollisionWindow > 0 && len(d.outbox.overheard) > 0 && d.willBroadcast()
	// Where pieces are repeated, one that it hears can give it something to send.
	mayAdopt := d.outbox.timesSent != nil && d.willBroadcast()
	return d.access.sendAt != wire.Never || d.mayContend() || mayResume || mayAdopt
}

func (d *Device) willBroadcast() bool { return d.sharing() && !d.role.FreeRide && !d.role.Silent }

func (d *Device) unsent() int { return len(d.outbox.waiting) }

// recodes is false for a device that lies about its chunks, which a fresh combination would give away.
func (d *Device) recodes() bool {
	return d.rules.Recode && !d.outbox.plain && d.role.Hide == 0 && d.role.Claim == 0
}

// repeats reports whether the device has a plain piece that it may send again.
func (d *Device) repeats() bool { return len(d.outbox.repeatable) > 0 }

func (d *Device) mayContend() bool {
	return d.willBroadcast() && d.access.slot < d.rules.Slots && (d.unsent() > 0 || d.recodes() || d.repeats())
}

// contend plans a broadcast in the next slot. The random draw is keyed by that slot, so it does no harm to plan again
// when more is heard of the last one.
func (d *Device) contend() {
	if d.allocator == nil {
		return
	}
	r, a := d.rules, &d.access
	a.sendAt, a.sendSlot = wire.Never, a.slot+1
	if !d.mayContend() || a.seats == 0 && d.traits.Seats {
		return
	}
	// A device that hides chunks acts as if it lacked them.
	rank := max(d.decoder.Rank()-min(d.outbox.held, d.role.Hide), 0)
	a.phase = r.Phase(rank, a.slot)
	random := d.slotDraws(draw.Backoff)
	switch {
	case a.phase == Tight && d.role.NeverGivesUp:
		return
	case d.unsent() == 0:
		// A recoded chunk or a repeated piece may tell nothing new, so it yields to all others and is never worth a block.
		if rank == 0 || a.phase == Tight {
			return
		}
		a.phase, a.backoff = wire.Recoding, r.longestBackoff()+time.Duration(random.Below(int64(r.recodeWindow())))
		if d.repeats() {
			a.backoff = d.repeatBackoff(a.backoff - r.longestBackoff())
		}
		if d.traits.MiniSlots != nil {
			// The first place passes on with each slot.
			a.backoff = r.longestBackoff() + r.recodeWindow()/time.Duration(a.seats)*time.Duration(1+(a.seat+a.slot)%a.seats)
		}
	case r.Freeze && a.phase == a.frozenPhase:
		a.backoff = a.frozen
	default:
		wait, contends := d.allocator.Backoff(View{
			Phase: a.phase, Windows: r.Windows,
			Deficit: r.Lattice.Blocks(d.reportedDeficit()), DeficitStep: r.Lattice.Blocks(1), Heard: a.deficits,
			Rank: rank, Chunks: r.Chunks, Unsent: d.unsent(), SlotsLeft: r.Slots - a.slot, Random: random.Float(),
			Seat: a.seat, Devices: a.seats, Slots: r.Slots,
		})
		if !contends {
			return
		}
		a.backoff = min(max(wait, 0), r.longestBackoff())
	}
	a.sendAt = min(a.idleFrom+a.backoff, a.closeAt)
}

// repeatBackoff is the wait before a repeated piece. The piece that has been sent least goes first, whoever has it.
// Among equals the device that has missed the fewest broadcasts goes first, since its counts are the best. drawn is
// uniform over the whole recode window.
func (d *Device) repeatBackoff(drawn time.Duration) time.Duration {
	const rounds, ranks = 3, 4
	_, times := d.outbox.leastSent(&d.own)
	missed := max(d.access.slot-d.outbox.broadcastsSeen, 0)
	level := time.Duration(ranks*(min(max(int(times), 1), rounds)-1) + min(missed, ranks-1))
	return d.rules.longestBackoff() + (level*d.rules.recodeWindow()+drawn)/(rounds*ranks)
}

func (d *Device) slotDraws(purpose draw.Purpose) draw.Stream {
	return d.rules.draws(purpose, d.role.Device, uint64(d.block)<<16|uint64(d.access.sendSlot))
}

// takeSeat finds the device's seat in the monitor's list, and starts to contend.
func (d *Device) takeSeat(seated []wire.Device) {
	if seat := slices.Index(seated, d.role.Device); seat >= 0 && d.access.seats == 0 {
		d.access.seat, d.access.seats = seat, len(seated)
		d.contend()
	}
}

// followSchedule takes the device's slots from a schedule.
func (d *Device) followSchedule(turns []wire.Turn, pieces []code.Piece) {
	a := &d.access
	if d.allocator != nil || !d.Listening() {
		return
	}
	a.scheduled = true
	slot := 0
	for _, t := range turns {
		for range min(int(t.Slots), d.rules.Slots-slot) {
			slot++
			if t.Device == d.role.Device && (Phase(t.Phase) != Tight || !d.role.NeverGivesUp) {
				own := grant{slot: slot, phase: Phase(t.Phase)}
				if slot <= len(pieces) {
					own.piece = pieces[slot-1]
				}
				a.granted = append(a.granted, own)
			}
		}
	}
	d.takeGrant()
}

func (d *Device) takeGrant() {
	a := &d.access
	a.sendAt = wire.Never
	if len(a.granted) > 0 {
		a.sendSlot, a.phase, a.backoff = a.granted[0].slot, a.granted[0].phase, scheduledGap
		a.sendAt = d.rules.Open(d.block) + time.Duration(a.sendSlot)*d.rules.SlotTime() - d.rules.Airtime
		if d.outbox.plain {
			d.outbox.putFirst(&d.own, a.granted[0].piece)
		}
		a.granted = slices.Delete(a.granted, 0, 1)
	}
}

// overhear handles another device's broadcast, or just its carrier.
func (d *Device) overhear(p *wire.Packet) {
	a := &d.access
	if slot := int(p.Slot); slot > a.slot {
		a.slot, a.frozenPhase = slot, 0
		if a.sendAt != wire.Never {
			a.committed = a.sendSlot == slot && !medium.CollisionWindow(d.rules.CollisionWindow).Senses(p.At, a.sendAt)
			a.frozen, a.frozenPhase = max(a.sendAt-max(p.At, a.idleFrom), 0), a.phase
		}
	}
	d.hear(p)
	if !a.committed {
		d.contend()
	}
}

func (d *Device) broadcast(now time.Duration, out *Output) {
	r, a := d.rules, &d.access
	if now >= a.closeAt {
		a.sendAt, a.slot, a.cutShort = wire.Never, r.Slots, true
		return
	}
	if d.unsent() == 0 && d.repeats() && d.allocator != nil {
		place, _ := d.outbox.leastSent(&d.own)
		d.outbox.putFirst(&d.own, d.own.piece(int(place)))
	}
	if d.unsent() > 0 || d.recodes() && d.decoder.Rank() > 0 {
		if r.Lossy && d.allocator != nil {
			d.emit(out, wire.Carrier, now, now-a.sendAt).Slot = uint16(a.sendSlot)
		}
		p := d.emit(out, wire.D2DChunk, now, now-a.sendAt)
		p.Slot, p.Phase, p.Backoff, p.Deficit = uint16(a.sendSlot), wire.Phase(a.phase), a.backoff, d.reportedDeficit()
		p.PayloadBytes = uint16(r.ChunkBytes)
		if d.unsent() > 0 {
			p.Coded = d.own.chunk(d.outbox.take())
		} else {
			d.recode(&p.Coded, out)
		}
		d.hear(p)
	}
	a.slot, a.committed, a.frozenPhase = max(a.slot, a.sendSlot), false, 0
	d.takeGrant()
	d.contend()
}

func (d *Device) recode(c *rlc.Chunk, out *Output) {
	n := d.rules.Chunks
	if out.scratch == nil {
		out.scratch = make([]byte, 2*n+d.rules.payloadBytes(d.source))
	}
	weights := out.scratch[:d.decoder.Rank()]
	c.Coefficients, c.Payload = out.scratch[n:2*n], out.scratch[2*n:]
	random := d.slotDraws(draw.Recode)
	d.rules.code().Mix(&random, weights)
	must(d.decoder.Recode(weights, c))
}
