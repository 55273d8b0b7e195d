package harness

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/topology"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// ledger accounts for the packets of one place, modulo 2³².
type ledger struct{ offered, seen, dropped uint32 }

func (l ledger) settled() bool { return int32(l.offered-l.seen-l.dropped) <= 0 }

// counts is what lockstep waits on, besides the hosts' ledgers.
type counts struct {
	uplink, media ledger
	// announced counts the monitors' schedules.
	announced uint32
	lastMark  wire.Kind
	// sealed is set once the End packet is on its way.
	sealed bool
}

// drain records, counts and relays the frames that the tap holds.
func (s *stage) drain() error { return s.tap.Drain(s.see) }

func (s *stage) see(f topology.Frame) error {
	role, number := f.Port.Split()
	tap := wire.Tap{Number: number}
	switch {
	case role == topology.Uplink:
		tap.Place = wire.Uplink
	case role == topology.Monitor:
		tap.Place = wire.Medium
	case role == topology.B2D:
		tap.Place = wire.B2D
	case role == topology.D2D && f.Leaving:
		tap.Place = wire.D2D
	default:
		// The monitor's port shows the same frame.
		return nil
	}
	if s.watch != nil {
		s.now = f.At.Sub(s.watch.epoch)
	} else {
		f.At = time.Unix(0, int64(s.now))
	}
	p := &s.packet
	if len(f.Data) < wire.FrameOverhead || p.Parse(f.Data[wire.FrameOverhead:]) != nil || int(p.Device) >= len(s.hosts) {
		return s.recorder.record(tap, f.At, 0, f.Data, 0)
	}
	if s.sealed && p.Kind != wire.End {
		// A chunk still in flight to a device that has gone.
		return nil
	}
	s.run.Seal += wire.Mark(tap, f.Data[wire.FrameOverhead:])
	if err := s.recorder.record(tap, f.At, p.Device, f.Data, len(p.Coded.Payload)); err != nil {
		return err
	}
	switch tap.Place {
	case wire.Uplink:
		s.uplink.seen++
		if p.Kind == wire.B2DChunk {
			s.enqueue(s.now, p.Device, f.Data)
		} else {
			s.lastMark = p.Kind
		}
	case wire.B2D:
		s.hosts[number].b2d.seen++
		s.hosts[number].pending++
	case wire.D2D:
		if s.Cast[number].Signal(p) {
			s.hosts[number].signals++
		}
		s.hosts[number].d2d.seen++
		s.hosts[number].pending++
	case wire.Medium:
		s.media.seen++
		s.hosts[p.Device].sent++
		// The monitors listen here, since a whole crowd's reports would overflow an ordinary user's socket.
		s.Hear(wire.Cluster(number), p)
		if p.Kind.Broadcast() {
			return s.spread(wire.Cluster(number), p, f.Data)
		}
	}
	return nil
}

// spread follows a broadcast to each device of its cluster.
func (s *stage) spread(cluster wire.Cluster, p *wire.Packet, frame []byte) error {
	for _, device := range s.Members(cluster) {
		h := &s.hosts[device]
		if device == p.Device {
			// A sender hears its own broadcast, without the link.
			h.pending++
			continue
		}
		if s.watch.sawExit(device) {
			continue
		}
		passed, err := s.passD2D(device, p.Kind, frame)
		if err != nil {
			return err
		}
		if passed {
			h.d2d.offered++
		}
	}
	return nil
}

// account waits until the capture shows all that was sent. If the capture itself
// missed packets it never will, and the fidelity check tells of that.
func (s *stage) account(what string, balanced func() bool) error {
	return s.until(what, func() (bool, error) {
		if err := s.drain(); err != nil || balanced() {
			return true, err
		}
		missed, err := s.tap.Drops()
		return missed > 0, err
	})
}

// until tries done each time the tap has a frame. The kernel nearly always
// finishes with a packet before send returns, so the first try mostly succeeds.
func (s *stage) until(what string, done func() (bool, error)) error {
	const millisecondsPerTry = 1
	for range patience.Milliseconds() {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if _, err := unix.Poll([]unix.PollFd{{Fd: int32(s.tap.FD), Events: unix.POLLIN}}, millisecondsPerTry); err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
	return fmt.Errorf("%s went missing in the kernel; check that nothing else filters or changes the emulated links, and if the machine could not keep up, use `clock: lockstep`", what)
}
