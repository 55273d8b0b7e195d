package emulator

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/topology"
)

func (h *worker) playLockstep(ctx context.Context) error {
	cores, err := h.takeCores()
	if err != nil {
		return err
	}
	if err := h.mark(wire.Start, 0); err != nil {
		return err
	}
	if err := h.Play(ctx, func(wire.Block) error { return cmp.Or(h.endFrame(), h.rebalance(cores)) }); err != nil {
		return err
	}
	h.cluster = wire.Cluster(h.Blueprint.Clusters)
	return h.mark(wire.End, h.Blueprint.Begin(h.Blueprint.Frames+2))
}

// settle waits until each packet sent has reached everyone in a cluster, or is
// known to be lost.
func (h *worker) settle(cluster wire.Cluster) error {
	err := h.until("a packet", func() (bool, error) {
		err := h.drain()
		return h.uplink.settled() && h.media.settled(), err
	})
	if err != nil || cluster == 0 {
		return err
	}
	for _, m := range h.Members(cluster) {
		if d := h.hosts.Of(m); err == nil {
			err = h.settleLink(d, d.d2dLink, &d.d2d)
		}
	}
	return err
}

func (h *worker) settleLink(d *host, link *topology.Link, count *packetCount) error {
	if !count.settled() {
		err := h.until("a packet on a device's link", func() (bool, error) {
			err := h.drain()
			if err == nil && !count.settled() && h.Netem {
				count.dropped, err = link.Drops()
			}
			return count.settled(), err
		})
		if err != nil {
			return d.blame(err)
		}
	}
	// Waiting packets must fit the smallest usual socket buffer, at twice their size and more.
	const safeBytes = 160 << 10
	if d.pending > 0 && (int(d.pending)+2)*(2*h.longestFrame+1024) > safeBytes {
		_, err := h.step(onlyRead, d.member)
		return err
	}
	return nil
}

// blame prefers a device's own death, which takes its links along, to its symptom.
func (d *host) blame(symptom error) error {
	if d.process == nil || d.exited || d.command(deviceproc.Command{Verb: deviceproc.Ping}) != nil {
		return symptom
	}
	return cmp.Or(d.await(patience), symptom)
}

// step wakes devices to read what waits for them, and to do what is due up to a
// time. It commands them all before it waits for any, which saves switches
// between processes and lets them use other cores.
func (h *worker) step(now time.Duration, members ...*crowd.Member) (sent uint32, err error) {
	for _, m := range members {
		d := h.hosts.Of(m)
		if err := d.command(deviceproc.Command{Verb: deviceproc.Step, Packets: d.pending, Time: now}); err != nil {
			return 0, err
		}
		d.pending, d.news = 0, false
	}
	for _, m := range slices.Backward(members) {
		d := h.hosts.Of(m)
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

func (h *worker) Release(m *crowd.Member, before time.Duration) error {
	d := h.hosts.Of(m)
	return d.downlink.Queue.Release(before, func(at time.Duration, frame []byte) (bool, error) {
		passed, err := d.downlink.Pass(h.tap, frame)
		if err != nil || !passed {
			return false, err
		}
		seen := d.b2d.seen
		d.b2d.offered++
		h.now = at
		err = h.settleLink(d, d.downlink.Link, &d.b2d)
		return d.b2d.seen != seen, err
	})
}

// Refresh wakes a device only if what has reached it could change its mind.
func (h *worker) Refresh(members []*crowd.Member) error {
	h.waking = h.waking[:0]
	for _, m := range members {
		if d := h.hosts.Of(m); d.reply.Listening && d.news {
			h.waking = append(h.waking, m)
		}
	}
	_, err := h.step(onlyRead, h.waking...)
	return err
}

func (h *worker) Deadline(m *crowd.Member) time.Duration { return h.hosts.Of(m).reply.Deadline }

func (h *worker) Advance(now time.Duration, members ...*crowd.Member) error {
	// A batch's reports must fit the tap's ring.
	const batch = 32
	for some := range slices.Chunk(members, batch) {
		sent, err := h.step(now, some...)
		if err != nil {
			return err
		}
		h.media.offered += sent
		if err := h.carry(now, some[0].Cluster); err != nil {
			return err
		}
	}
	return nil
}

// BeginCluster brings the cluster's processes to the worker's core. Waking one there
// takes no interrupt, and the worker's tap sees only what is sent there.
func (h *worker) BeginCluster(cluster wire.Cluster) error {
	h.cluster = cluster
	err := h.pin()
	for _, m := range h.Members(cluster) {
		if d := h.hosts.Of(m); err == nil && d.core != h.core {
			d.core, err = h.core, h.core.hold(d.pid)
		}
	}
	return err
}
