package emulator

import (
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/topology"
)

// packetCount counts the packets that were offered to one link, and those since seen or dropped there, modulo 2³².
type packetCount struct{ offered, seen, dropped uint32 }

func (l packetCount) settled() bool { return int32(l.offered-l.seen-l.dropped) <= 0 }

// counts is what a worker waits on, besides each host's own counts.
type counts struct {
	uplink, media, schedules packetCount
	lastMark                 wire.Kind
	seal                     uint32
	// sealed is set once the End packet is on its way.
	sealed bool
}

// drain records, counts and forwards the packets that wait in the tap.
func (w *worker) drain() error { return w.tap.Drain(w.handle) }

// placeOf says where in the capture a packet belongs. It returns the zero value for a packet that is not captured.
func (w *worker) placeOf(f topology.Frame, on tapPoint) wire.Tap {
	switch sentByDevice := on.Place == wire.D2D && !f.ToHost; {
	case sentByDevice && w.harness.links.bridged:
		// The bridge shows the same packet on the monitor's link.
		return wire.Tap{}
	case sentByDevice:
		return wire.Tap{Place: wire.Medium, Number: uint32(on.host.member.Attached)}
	case on.Tap == wire.Tap{Place: wire.Medium, Number: uint32(allClusters)}:
		return wire.Tap{Place: wire.Medium, Number: uint32(w.cluster)}
	}
	return on.Tap
}

func (w *worker) handle(f topology.Frame) error {
	on, p := w.harness.links.taps[f.Link], &w.packet
	tap := w.placeOf(f, on)
	at, now := w.clock.stamp(f)
	switch {
	case tap.Place == 0:
		return nil
	case len(f.Data) < wire.FrameOverhead || p.Parse(f.Data[wire.FrameOverhead:]) != nil:
		return w.record(tap, at, 0, f.Data, 0)
	case w.counts.sealed && p.Kind != wire.End:
		// It is a chunk that was still in flight to a device that has gone.
		return nil
	}
	w.counts.seal += capture.Mark(tap, f.Data[wire.FrameOverhead:])
	if err := w.record(tap, at, p.Device, f.Data, len(p.Coded.Payload)); err != nil {
		return err
	}
	switch tap.Place {
	case wire.Uplink:
		return w.handleUplink(now, p, f.Data)
	case wire.Medium:
		return w.handleMedium(wire.Cluster(tap.Number), p, f.Data)
	case wire.B2D:
		on.host.b2d.seen++
	case wire.D2D:
		if deviceproc.IsSignal(&on.host.member.Role, p) {
			on.host.signals++
		}
		on.host.d2d.seen++
		on.host.heardOthers = true
	}
	on.host.pending++
	return nil
}

// handleUplink passes a chunk on to its device's link, unless the kernel routes it.
func (w *worker) handleUplink(now time.Duration, p *wire.Packet, packet []byte) error {
	w.counts.uplink.seen++
	if p.Kind != wire.B2DChunk {
		w.counts.lastMark = p.Kind
	} else if m := w.harness.loop.Roster.Find(p.Device); m != nil && w.harness.links.b2d.Router == nil {
		return w.clock.forward(w.host(m), now, packet)
	}
	return nil
}

// handleMedium gives a packet to the monitor, and follows a broadcast to each device of its cluster.
func (w *worker) handleMedium(cluster wire.Cluster, p *wire.Packet, packet []byte) error {
	h := w.harness
	w.counts.media.seen++
	var from movement.Position
	if sender := h.loop.Roster.Find(p.Device); sender != nil {
		from = sender.Position
		w.host(sender).sent++
	} else {
		w.counts.schedules.seen++
	}
	// The monitors listen here, since a whole crowd's reports would overflow an ordinary user's socket.
	h.stream.Hear(cluster, p)
	if !p.Kind.Broadcast() {
		return nil
	}
	for _, m := range h.loop.Members(cluster) {
		switch d := w.host(m); {
		case m.Device == p.Device:
			// A sender hears its own broadcast, without the link.
			d.pending++
		case d.exited || !d.links.Receiver.Hears(p, from.Distance(m.Position)):
		default:
			d.d2d.offered++
			if !h.links.bridged {
				w.batch = append(w.batch, topology.Frame{Link: d.links.D2D, Data: packet})
			}
		}
	}
	return w.sendBatch()
}

// sendBatch sends the batched packets on their links, in one system call.
func (w *worker) sendBatch() error {
	if len(w.batch) == 0 {
		return nil
	}
	err := w.tap.SendAll(w.batch)
	w.batch = w.batch[:0]
	return err
}

// awaitCaptured waits until the capture shows all that was sent. It gives up if the tap itself has dropped packets,
// which the fidelity check then reports.
func (w *worker) awaitCaptured(what string, balanced func() bool) error {
	return w.pollUntil(what, func() (bool, error) {
		if balanced() {
			return true, nil
		}
		missed, err := w.tap.Drops()
		return missed > 0, err
	})
}

// pollUntil drains the tap until done reports true, or the wait times out. The kernel nearly always finishes with a
// packet before send returns, so the first try mostly succeeds.
func (w *worker) pollUntil(what string, done func() (bool, error)) error {
	for range replyTimeout.Milliseconds() {
		if err := w.drain(); err != nil {
			return err
		}
		if ok, err := done(); ok || err != nil {
			return err
		}
		if err := w.tap.Wait(time.Millisecond); err != nil {
			return err
		}
	}
	return fmt.Errorf("%s went missing in the kernel; check that nothing else filters or changes the emulated links, and if the machine could not keep up, use `clock: lockstep`", what)
}
