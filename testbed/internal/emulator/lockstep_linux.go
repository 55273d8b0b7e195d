package emulator

import (
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/emulator/deviceproc"
	"github.com/d2dlab/d2dlab/topology"
)

func (h *harness) playLockstep(ctx context.Context) error {
	if err := h.mark(wire.Start, 0); err != nil {
		return err
	}
	if err := h.Play(ctx, h); err != nil {
		return err
	}
	return h.mark(wire.End, h.Blueprint.Begin(h.Blueprint.Frames+2))
}

// settle waits until each packet sent has reached everyone in a cluster, or is
// known to be lost.
func (h *harness) settle(cluster wire.Cluster) error {
	err := h.until("a packet", func() (bool, error) {
		err := h.drain()
		return h.uplink.settled() && h.media.settled(), err
	})
	if err != nil || cluster == 0 {
		return err
	}
	for _, device := range h.Members(cluster) {
		if err == nil {
			err = h.settleLink(h.ofHost[device].d2d, device, &h.hosts[device].d2d, h.Blueprint.Lossy)
		}
	}
	return err
}

func (h *harness) settleLink(link *topology.Link, device wire.Device, l *packetCount, lossy bool) error {
	if !l.settled() {
		err := h.until("a packet on a device's link", func() (bool, error) {
			err := h.drain()
			if err == nil && !l.settled() && h.netem && lossy {
				l.dropped, err = link.Drops()
			}
			return l.settled(), err
		})
		if err != nil {
			return h.blame(device, err)
		}
	}
	// Waiting packets must fit the smallest usual socket buffer, at twice their size and more.
	const safeBytes = 160 << 10
	if pending := int(h.hosts[device].pending); pending > 0 && (pending+2)*(2*h.longestFrame+1024) > safeBytes {
		_, err := h.step(onlyRead, device)
		return err
	}
	return nil
}

// blame prefers a device's own death, which takes its links along, to its symptom.
func (h *harness) blame(device wire.Device, symptom error) error {
	d := &h.hosts[device]
	if d.process == nil || d.command(deviceproc.Command{Verb: deviceproc.Ping}) != nil {
		return symptom
	}
	if err := d.await(patience); err != nil {
		return err
	}
	return symptom
}

// step wakes devices to read what waits for them, and to do what is due up to a
// time. It commands them all before it waits for any, which saves switches
// between processes and lets them use other cores.
func (h *harness) step(now time.Duration, devices ...wire.Device) (sent uint32, err error) {
	for _, device := range devices {
		d := &h.hosts[device]
		if err := d.command(deviceproc.Command{Verb: deviceproc.Step, Packets: d.pending, Time: now}); err != nil {
			return 0, err
		}
		d.pending = 0
	}
	for _, device := range slices.Backward(devices) {
		d := &h.hosts[device]
		before := d.reply.Sent
		if err := d.await(patience); err != nil {
			return 0, err
		}
		sent += d.reply.Sent - before
	}
	return sent, nil
}

// onlyRead is a time before anything is due.
const onlyRead = -1

func (h *harness) Release(device wire.Device, before time.Duration) error {
	d := &h.hosts[device]
	return h.ofHost[device].queue.Release(before, func(at time.Duration, frame []byte) (bool, error) {
		passed, err := h.passB2D(device, frame)
		if err != nil || !passed {
			return false, err
		}
		seen := d.b2d.seen
		d.b2d.offered++
		h.now = at
		err = h.settleLink(h.ofHost[device].b2d, device, &d.b2d, h.Blueprint.B2D.Loss > 0)
		return d.b2d.seen != seen, err
	})
}

// Refresh wakes a device only if what has reached it could change its mind.
func (h *harness) Refresh(devices []wire.Device) error {
	h.waking = h.waking[:0]
	for _, device := range devices {
		if d := &h.hosts[device]; d.reply.Listening && d.pending > 0 {
			h.waking = append(h.waking, device)
		}
	}
	_, err := h.step(onlyRead, h.waking...)
	return err
}

func (h *harness) Deadline(device wire.Device) time.Duration { return h.hosts[device].reply.Deadline }

func (h *harness) Advance(now time.Duration, devices ...wire.Device) error {
	// A batch's reports must fit the tap's ring.
	const batch = 32
	for some := range slices.Chunk(devices, batch) {
		sent, err := h.step(now, some...)
		if err != nil {
			return err
		}
		h.media.offered += sent
		if err := h.carry(now, h.ClusterOf(some[0])); err != nil {
			return err
		}
	}
	return nil
}

func (h *harness) EndFrame() error { return h.recorder.flush() }
