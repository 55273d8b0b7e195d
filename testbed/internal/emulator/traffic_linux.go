package emulator

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/capture"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/emulator/deviceproc"
	"github.com/d2dlab/d2dlab/topology"
)

// packetCount accounts for the packets of one place, modulo 2³².
type packetCount struct{ offered, seen, dropped uint32 }

func (l packetCount) settled() bool { return int32(l.offered-l.seen-l.dropped) <= 0 }

// counts is what lockstep waits on, besides the hosts' packetCounts.
type counts struct {
	uplink, media packetCount
	// announced counts the monitors' schedules.
	announced uint32
	lastMark  wire.Kind
	// sealed is set once the End packet is on its way.
	sealed bool
}

// drain records, counts and relays the frames that the tap holds.
func (h *harness) drain() error { return h.tap.Drain(h.see) }

func (h *harness) see(f topology.Frame) error {
	tap := h.taps[f.Link]
	switch {
	case tap.Place == wire.D2D && !f.ToHost && !h.bridged():
		tap = wire.Tap{Place: wire.Medium, Number: uint32(h.ClusterOf(wire.Device(tap.Number)))}
	case tap.Place == wire.D2D && !f.ToHost, tap.Place == 0:
		// The bridge shows the same frame to the monitor.
		return nil
	}
	number := tap.Number
	if h.watch != nil {
		h.now = f.At.Sub(h.watch.epoch)
	} else {
		f.At = time.Unix(0, int64(h.now))
	}
	p := &h.packet
	if len(f.Data) < wire.FrameOverhead || p.Parse(f.Data[wire.FrameOverhead:]) != nil || int(p.Device) >= len(h.hosts) {
		return h.recorder.record(tap, f.At, 0, f.Data, 0)
	}
	if h.sealed && p.Kind != wire.End {
		// A chunk still in flight to a device that has gone.
		return nil
	}
	h.run.Seal += capture.Mark(tap, f.Data[wire.FrameOverhead:])
	if err := h.recorder.record(tap, f.At, p.Device, f.Data, len(p.Coded.Payload)); err != nil {
		return err
	}
	switch tap.Place {
	case wire.Uplink:
		h.uplink.seen++
		if p.Kind == wire.B2DChunk {
			h.enqueue(h.now, p.Device, f.Data)
		} else {
			h.lastMark = p.Kind
		}
	case wire.B2D:
		h.hosts[number].b2d.seen++
		h.hosts[number].pending++
	case wire.D2D:
		if deviceproc.IsSignal(&h.Roster[number].Role, p) {
			h.hosts[number].signals++
		}
		h.hosts[number].d2d.seen++
		h.hosts[number].pending++
	case wire.Medium:
		h.media.seen++
		h.hosts[p.Device].sent++
		// The monitors listen here, since a whole crowd's reports would overflow an ordinary user's socket.
		h.Hear(wire.Cluster(number), p)
		if p.Kind.Broadcast() {
			return h.spread(wire.Cluster(number), p, f.Data)
		}
	}
	return nil
}

// spread follows a broadcast to each device of its cluster.
func (h *harness) spread(cluster wire.Cluster, p *wire.Packet, frame []byte) error {
	for _, device := range h.Members(cluster) {
		switch d, links := &h.hosts[device], &h.ofHost[device]; {
		case device == p.Device:
			// A sender hears its own broadcast, without the link.
			d.pending++
		case h.watch.sawExit(device) || !links.receiver.Hears(p):
		case h.bridged():
			d.d2d.offered++
		default:
			d.d2d.offered++
			if err := h.tap.Send(links.d2d, frame); err != nil {
				return err
			}
		}
	}
	return nil
}

// account waits until the capture shows all that was sent. If the capture itself
// missed packets it never will, and the fidelity check tells of that.
func (h *harness) account(what string, balanced func() bool) error {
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
func (h *harness) until(what string, done func() (bool, error)) error {
	const millisecondsPerTry = 1
	for range patience.Milliseconds() {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if _, err := unix.Poll([]unix.PollFd{{Fd: int32(h.tap.FD()), Events: unix.POLLIN}}, millisecondsPerTry); err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
	return fmt.Errorf("%s went missing in the kernel; check that nothing else filters or changes the emulated links, and if the machine could not keep up, use `clock: lockstep`", what)
}
