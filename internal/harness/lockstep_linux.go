package harness

import (
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/deviceproc"
	"github.com/d2dlab/d2dlab/internal/topology"
	"github.com/d2dlab/d2dlab/internal/wire"
)

func (s *stage) playLockstep(ctx context.Context) error {
	if err := s.mark(wire.Start, 0); err != nil {
		return err
	}
	if err := s.Play(ctx, s); err != nil {
		return err
	}
	return s.mark(wire.End, s.Blueprint.Begin(s.Blueprint.Frames+2))
}

// settle waits until each packet sent has reached everyone in a cluster, or is
// known to be lost.
func (s *stage) settle(cluster wire.Cluster) error {
	err := s.until("a packet", func() (bool, error) {
		err := s.drain()
		return s.uplink.settled() && s.media.settled(), err
	})
	if err != nil || cluster == 0 {
		return err
	}
	for _, device := range s.Members(cluster) {
		if err == nil {
			err = s.settlePort(topology.D2D, device, &s.hosts[device].d2d, s.Blueprint.Lossy)
		}
	}
	return err
}

func (s *stage) settlePort(role topology.Role, device wire.Device, l *ledger, lossy bool) error {
	if !l.settled() {
		port := role.Port(uint32(device))
		err := s.until("a packet on a device's link", func() (bool, error) {
			err := s.drain()
			if err == nil && !l.settled() && s.netem && lossy {
				l.dropped, err = s.network.Drops(port)
			}
			return l.settled(), err
		})
		if err != nil {
			return s.blame(device, err)
		}
	}
	// Waiting packets must fit the smallest usual socket buffer, at twice their size and more.
	const safeBytes = 160 << 10
	if pending := int(s.hosts[device].pending); pending > 0 && (pending+2)*(2*s.longestFrame+1024) > safeBytes {
		_, err := s.step(onlyRead, device)
		return err
	}
	return nil
}

// blame prefers a device's own death, which takes its links along, to its symptom.
func (s *stage) blame(device wire.Device, symptom error) error {
	h := &s.hosts[device]
	if h.process == nil || h.command(deviceproc.Command{Verb: deviceproc.Ping}) != nil {
		return symptom
	}
	if err := h.await(patience); err != nil {
		return err
	}
	return symptom
}

// step wakes devices to read what waits for them, and to do what is due up to a
// time. It commands them all before it waits for any, which saves switches
// between processes and lets them use other cores.
func (s *stage) step(now time.Duration, devices ...wire.Device) (sent uint32, err error) {
	for _, device := range devices {
		h := &s.hosts[device]
		if err := h.command(deviceproc.Command{Verb: deviceproc.Step, Packets: h.pending, Time: now}); err != nil {
			return 0, err
		}
		h.pending = 0
	}
	for _, device := range slices.Backward(devices) {
		h := &s.hosts[device]
		before := h.reply.Sent
		if err := h.await(patience); err != nil {
			return 0, err
		}
		sent += h.reply.Sent - before
	}
	return sent, nil
}

// onlyRead is a time before anything is due.
const onlyRead = -1

func (s *stage) Release(device wire.Device, before time.Duration) error {
	h := &s.hosts[device]
	return s.relays[device].queue.Release(before, func(at time.Duration, frame []byte) (bool, error) {
		passed, err := s.passB2D(device, frame)
		if err != nil || !passed {
			return false, err
		}
		seen := h.b2d.seen
		h.b2d.offered++
		s.now = at
		err = s.settlePort(topology.B2D, device, &h.b2d, s.Blueprint.B2D.Loss > 0)
		return h.b2d.seen != seen, err
	})
}

// Refresh wakes a device only if what has reached it could change its mind.
func (s *stage) Refresh(devices []wire.Device) error {
	s.waking = s.waking[:0]
	for _, device := range devices {
		if h := &s.hosts[device]; h.reply.Listening && h.pending > 0 {
			s.waking = append(s.waking, device)
		}
	}
	_, err := s.step(onlyRead, s.waking...)
	return err
}

func (s *stage) Deadline(device wire.Device) time.Duration { return s.hosts[device].reply.Deadline }

func (s *stage) Advance(now time.Duration, devices ...wire.Device) error {
	// A batch's reports must fit the tap's ring.
	const batch = 32
	for some := range slices.Chunk(devices, batch) {
		sent, err := s.step(now, some...)
		if err != nil {
			return err
		}
		s.media.offered += sent
		if err := s.carry(now, s.ClusterOf(some[0])); err != nil {
			return err
		}
	}
	return nil
}

func (s *stage) EndFrame() error { return s.recorder.flush() }
