package emulator

import (
	"fmt"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/topology"
)

// packetCount accounts for the packets of one place, modulo 2³².
type packetCount struct{ offered, seen, dropped uint32 }

func (l packetCount) settled() bool { return int32(l.offered-l.seen-l.dropped) <= 0 }

// counts is what lockstep waits on, besides the hosts' packetCounts.
type counts struct {
	uplink, media, schedules packetCount
	lastMark                 wire.Kind
	seal                     uint32
	// sealed is set once the End packet is on its way.
	sealed bool
}

// drain records, counts and relays the frames that the tap holds.
func (h *worker) drain() error { return h.tap.Drain(h.see) }

func (h *worker) see(f topology.Frame) error {
	on := h.taps[f.Link]
	tap := on.Tap
	switch {
	case tap.Place == wire.D2D && !f.ToHost && !h.bridged():
		tap = wire.Tap{Place: wire.Medium, Number: uint32(on.host.member.Attached)}
	case tap == wire.Tap{Place: wire.Medium, Number: uint32(allClusters)}:
		tap.Number = uint32(h.cluster)
	case tap.Place == wire.D2D && !f.ToHost, tap.Place == 0:
		// The bridge shows the same frame to the monitor.
		return nil
	}
	if h.watch != nil {
		h.now = f.At.Sub(h.watch.epoch)
	} else {
		f.At = time.Unix(0, int64(h.now))
	}
	p := &h.packet
	if len(f.Data) < wire.FrameOverhead || p.Parse(f.Data[wire.FrameOverhead:]) != nil {
		return h.record(tap, f.At, 0, f.Data, 0)
	}
	if h.sealed && p.Kind != wire.End {
		// A chunk still in flight to a device that has gone.
		return nil
	}
	h.seal += capture.Mark(tap, f.Data[wire.FrameOverhead:])
	if err := h.record(tap, f.At, p.Device, f.Data, len(p.Coded.Payload)); err != nil {
		return err
	}
	switch tap.Place {
	case wire.Uplink:
		h.uplink.seen++
		if p.Kind != wire.B2DChunk {
			h.lastMark = p.Kind
		} else if m := h.Roster.Find(p.Device); m != nil {
			h.enqueue(h.hosts.Of(m), f.Data)
		}
	case wire.B2D:
		on.host.b2d.seen++
		on.host.pending++
	case wire.D2D:
		if deviceproc.IsSignal(&on.host.member.Role, p) {
			on.host.signals++
		}
		on.host.d2d.seen++
		on.host.pending, on.host.news = on.host.pending+1, true
	case wire.Medium:
		return h.seeOnMedium(wire.Cluster(tap.Number), p, f.Data)
	}
	return nil
}

// enqueue takes a frame from the uplink, unless the kernel routes it.
func (h *worker) enqueue(d *host, frame []byte) {
	if h.Router == nil && d.up {
		d.downlink.Queue.Push(h.now, len(frame), slices.Clone(frame))
		if h.watch != nil {
			h.watch.due = min(h.watch.due, d.downlink.Queue.Next())
		}
	}
}

// seeOnMedium gives a packet to the monitor, and follows a broadcast to each device of its cluster.
func (h *worker) seeOnMedium(cluster wire.Cluster, p *wire.Packet, frame []byte) error {
	h.media.seen++
	var from movement.Position
	if sender := h.Roster.Find(p.Device); sender != nil {
		from = sender.Position
		h.hosts.Of(sender).sent++
	} else {
		h.schedules.seen++
	}
	// The monitors listen here, since a whole crowd's reports would overflow an ordinary user's socket.
	if h.Hear(cluster, p); !p.Kind.Broadcast() {
		return nil
	}
	for _, m := range h.Members(cluster) {
		switch d := h.hosts.Of(m); {
		case m.Device == p.Device:
			// A sender hears its own broadcast, without the link.
			d.pending++
		case d.exited || !d.receiver.Hears(p, from.Distance(m.Position)):
		case h.bridged():
			d.d2d.offered++
		default:
			d.d2d.offered++
			if err := h.tap.Send(d.d2dLink, frame); err != nil {
				return err
			}
		}
	}
	return nil
}

// account waits until the capture shows all that was sent. If the capture itself
// missed packets it never will, and the fidelity check tells of that.
func (h *worker) account(what string, balanced func() bool) error {
	return h.until(what, func() (bool, error) {
		if err := h.drain(); err != nil || balanced() {
			return true, err
		}
		missed, err := h.tap.Drops()
		return missed > 0, err
	})
}

// until tries done each time the tap has a frame. The kernel nearly always
// finishes with a packet before send returns, so the first try mostly succeeds.
func (h *worker) until(what string, done func() (bool, error)) error {
	for range patience.Milliseconds() {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if err := h.tap.Wait(time.Millisecond); err != nil {
			return err
		}
	}
	return fmt.Errorf("%s went missing in the kernel; check that nothing else filters or changes the emulated links, and if the machine could not keep up, use `clock: lockstep`", what)
}
