package node

import (
	"bytes"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// Device is one phone. It collects chunks, reports, contends for slots, decodes, and keeps its deficit.
type Device struct {
	rules     *Rules
	role      Role
	allocator Allocator
	traits    *allocator.Traits
	source    Source

	// block is the frame that the device is in. Before role.First the device only fills its pipeline.
	block    wire.Block
	reported bool
	life     uint32
	deficit  mechanism.Deficit
	previous wire.Outcome

	// own holds the device's B2D chunks of this block, and next those of the next block.
	own, next store
	outbox    outbox
	decoder   rlc.Decoder
	access    access
	decoded   []byte

	// backing is the memory of the lists above until they outgrow it. A simulation of a large crowd waits on memory, so
	// each device should lie in one place: that is about a tenth quicker.
	backing struct {
		entries  [2][5]stored
		bytes    [2][56]byte
		deficits [4]float64
		waiting  [8]uint16
	}
}

// Output is what a device wants done after a tick. A driver may use one for many devices.
type Output struct {
	// Packets go to the monitor if they are reports or statuses, else to everyone.
	Packets []wire.Packet
	// Played is the block that was just played out, if any.
	Played []byte

	scratch []byte
}

// NewDevice returns a device at the start of the frame before its first. The
// allocator is nil under [Central] and [None].
func NewDevice(r *Rules, role Role, allocator Allocator, source Source) (*Device, error) {
	decoder, err := rlc.NewDecoder(r.Chunks, r.payloadBytes(source))
	if err != nil {
		return nil, err
	}
	d := &Device{
		rules: r, role: role, allocator: allocator, traits: r.traits(), source: source,
		decoder: *decoder, block: role.First - 1, reported: true,
	}
	d.own, d.next = store{d.backing.entries[0][:0], d.backing.bytes[0][:0]}, store{d.backing.entries[1][:0], d.backing.bytes[1][:0]}
	d.outbox = newOutbox(r, d.backing.waiting[:0])
	d.access.sendAt, d.access.deficits = wire.Never, d.backing.deficits[:0]
	random := r.draws(draw.Churn, role.Device, uint64(d.block))
	d.deficit = d.newcomerDeficit(&random)
	return d, nil
}

func (d *Device) newcomerDeficit(random *draw.Stream) mechanism.Deficit {
	r := d.rules
	return r.Lattice.Clamp(r.NewcomerMin + mechanism.Deficit(random.Below(int64(r.NewcomerMax-r.NewcomerMin+1))))
}

// FrameEnd is when the device's frame ends. A driver must tick it past that time
// before it hands over a packet that came later.
func (d *Device) FrameEnd() time.Duration { return d.rules.Begin(d.block + 1) }

// Deadline is when the device next wants a tick: never, once it has left.
func (d *Device) Deadline() time.Duration {
	switch {
	case !d.reported:
		return d.reportAt()
	case d.block > d.role.Last:
		return wire.Never
	}
	return min(d.access.sendAt, d.FrameEnd())
}

func (d *Device) reportAt() time.Duration { return d.rules.Begin(d.block) + d.rules.Guard() }

func (d *Device) sharing() bool { return d.block >= d.role.First && d.block <= d.role.Last }

// Tick does the one thing that was due at the deadline.
func (d *Device) Tick(now time.Duration, out *Output) error {
	out.Packets, out.Played = out.Packets[:0], nil
	switch {
	case !d.reported:
		d.report(now, out)
	case d.access.sendAt != wire.Never:
		d.broadcast(now, out)
	default:
		if d.sharing() {
			if err := d.playOut(out); err != nil {
				return err
			}
		}
		d.beginFrame()
	}
	return nil
}

// Receive takes a packet from either link, and ignores one that is late, its
// own, or of the wrong shape.
func (d *Device) Receive(p *wire.Packet) {
	switch {
	case p.Kind == wire.B2DChunk:
		if p.Block == d.block+1 && p.Device == d.role.Device && d.fits(p) {
			d.next.put(p.Slot, &p.Coded)
		}
	case p.Block != d.block || p.Device == d.role.Device || !d.sharing():
	case p.Kind == wire.Schedule:
		d.followSchedule(p.Turns, p.Pieces)
	case p.Kind == wire.Seats:
		d.takeSeat(p.Seated)
	case p.Kind == wire.Carrier, p.Kind == wire.D2DChunk && d.fits(p):
		d.overhear(p)
	}
}

func (d *Device) fits(p *wire.Packet) bool {
	return len(p.Coded.Coefficients) == d.rules.Chunks && len(p.Coded.Payload) == d.rules.payloadBytes(d.source)
}

// feedDecoder gives the decoder a chunk. Its error is dropped, since a chunk that it refuses tells nothing, like a
// dependent one.
func (d *Device) feedDecoder(c *rlc.Chunk) { _, _ = d.decoder.Add(c) }

func (d *Device) restartDecoder() {
	d.decoder.Reset()
	for i := range d.own.len() {
		chunk := d.own.chunk(i)
		d.feedDecoder(&chunk)
	}
}

func (d *Device) beginFrame() {
	d.block++
	d.reported = false
	d.own, d.next = d.next, d.own
	d.next.reset()
	d.restartDecoder()
	d.outbox.fill(&d.own, d.role.Hide)
	d.resetAccess()
}

// playOut ends a frame: it decodes, updates the deficit, and may make way for a newcomer.
func (d *Device) playOut(out *Output) error {
	r := d.rules
	decoded := d.decoder.Rank() == r.Chunks
	d.deficit = r.Lattice.Next(d.deficit, decoded)
	d.previous = wire.Outcome{
		B2DReceived: uint16(d.own.len() - d.outbox.adopted), D2DReceived: uint16(d.access.received),
		Decoded: decoded, CutShort: d.access.cutShort, Deficit: d.deficit,
	}
	if decoded && d.source != nil {
		original, err := d.source.Block(d.block)
		if err != nil {
			return err
		}
		d.decoded, err = d.decoder.AppendBlock(d.decoded[:0])
		must(err)
		d.previous.Corrupt, out.Played = !bytes.Equal(d.decoded, original), d.decoded
	}
	if random := r.draws(draw.Churn, d.role.Device, uint64(d.block)); !r.Departs && !random.Chance(r.Stay) {
		d.life++
		d.deficit = d.newcomerDeficit(&random)
	}
	return nil
}

func (d *Device) report(now time.Duration, out *Output) {
	d.reported = true
	late := now - d.reportAt()
	status := d.emit(out, wire.Status, now, late)
	status.Deficit, status.Life, status.Previous = d.deficit, d.life, d.previous
	if d.sharing() && !d.role.FreeRide {
		report := d.emit(out, wire.Report, now, late)
		report.Deficit, report.Chunks = d.reportedDeficit(), uint16(d.reportedChunks())
		report.Pieces = d.outbox.pieces(&d.own)
	}
}

func (d *Device) reportedDeficit() mechanism.Deficit {
	return d.rules.Lattice.Clamp(d.deficit + d.role.Exaggerate)
}

func (d *Device) reportedChunks() int { return max(d.outbox.held-d.role.Hide, 0) + d.role.Claim }

func (d *Device) emit(out *Output, kind wire.Kind, now, late time.Duration) *wire.Packet {
	out.Packets = append(out.Packets, wire.Packet{})
	p := &out.Packets[len(out.Packets)-1]
	p.Kind, p.Block, p.Device, p.At, p.Late, p.Steps = kind, d.block, d.role.Device,
		now, late, uint16(d.rules.Lattice.Block)
	return p
}
