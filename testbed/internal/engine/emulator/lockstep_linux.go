package emulator

import (
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// lockstep is the virtual clock, on the kernel's network. It tells each device the time, and waits for every packet.
type lockstep struct {
	timeline.Clock
	w   *worker
	now time.Duration
	// mostPending is how many packets may wait for a device.
	mostPending uint32
	// pinned is set once the worker's thread is held on its core.
	pinned bool
	waking []*crowd.Member
}

func newLockstep(w *worker) clock {
	// Waiting packets must fit the smallest usual socket buffer, at twice their size and more.
	const safeBytes = 160 << 10
	l := &lockstep{w: w, mostPending: uint32(max(safeBytes/(2*w.harness.b.LongestFrame()+1024)-2, 0))}
	l.Clock = w.harness.loop.VirtualClock(l)
	return l
}

func (l *lockstep) start() error {
	if err := l.w.harness.shareOutCores(); err != nil {
		return err
	}
	if err := l.pin(); err != nil {
		return err
	}
	return l.w.mark(wire.Start, 0)
}

func (l *lockstep) stop() time.Duration {
	b := l.w.harness.b
	// The last packet sorts after those of every cluster.
	l.w.cluster = wire.Cluster(b.Clusters)
	return b.Begin(b.Frames + 2)
}

func (l *lockstep) launch(*host) error { return nil }

func (l *lockstep) stamp(topology.Frame) (time.Time, time.Duration) {
	return time.Unix(0, int64(l.now)), l.now
}

// forward leaves the frame on the line, until the timeline releases it.
func (l *lockstep) forward(to *host, sent time.Duration, frame []byte) error {
	to.links.port.Line.Send(sent, len(frame), slices.Clone(frame))
	return nil
}

// carry waits until each packet sent has reached everyone in a cluster, or is known to be lost.
func (l *lockstep) carry(now time.Duration, cluster wire.Cluster) error {
	w := l.w
	l.now = now
	err := w.until("a packet", func() (bool, error) { return w.counts.uplink.settled() && w.counts.media.settled(), nil })
	if err != nil || cluster == 0 {
		return err
	}
	for _, m := range w.harness.loop.Members(cluster) {
		d := w.host(m)
		if err := l.settleLink(d, d.links.d2d, &d.d2d); err != nil {
			return err
		}
	}
	return nil
}

func (l *lockstep) settleLink(d *host, link *topology.Link, count *packetCount) error {
	if !count.settled() {
		err := l.w.until("a packet on a device's link", func() (_ bool, err error) {
			if !count.settled() && l.w.harness.links.b2d.Netem {
				count.dropped, err = link.Drops()
			}
			return count.settled(), err
		})
		if err != nil {
			return d.blame(err)
		}
	}
	if d.pending <= l.mostPending {
		return nil
	}
	_, err := l.step(onlyRead, d.member)
	return err
}

// onlyRead is a time before anything is due.
const onlyRead = -1

// step wakes devices to read what waits for them, and to do what is due up to a
// time. It commands them all before it waits for any, which saves switches
// between processes and lets them use other cores.
func (l *lockstep) step(now time.Duration, members ...*crowd.Member) (sent uint32, err error) {
	for _, m := range members {
		d := l.w.host(m)
		if err := d.process.command(deviceproc.Command{Verb: deviceproc.Step, Packets: d.pending, Time: now}); err != nil {
			return 0, err
		}
		d.pending, d.news = 0, false
	}
	for _, m := range slices.Backward(members) {
		d := l.w.host(m)
		before := d.reply.Sent
		if err := d.await(patience); err != nil {
			return 0, err
		}
		sent += d.reply.Sent - before
	}
	return sent, nil
}

func (l *lockstep) Release(m *crowd.Member, before time.Duration) error {
	d := l.w.host(m)
	return d.links.port.Line.Deliver(before, func(at time.Duration, frame []byte) (bool, error) {
		if err := l.w.tap.Send(d.links.b2d, frame); err != nil {
			return false, err
		}
		seen := d.b2d.seen
		d.b2d.offered++
		l.now = at
		err := l.settleLink(d, d.links.b2d, &d.b2d)
		return d.b2d.seen != seen, err
	})
}

// Refresh wakes a device only if what has reached it could change its mind.
func (l *lockstep) Refresh(members []*crowd.Member) error {
	l.waking = l.waking[:0]
	for _, m := range members {
		if d := l.w.host(m); d.reply.Listening && d.news {
			l.waking = append(l.waking, m)
		}
	}
	_, err := l.step(onlyRead, l.waking...)
	return err
}

func (l *lockstep) Deadline(m *crowd.Member) time.Duration { return l.w.host(m).reply.Deadline }

func (l *lockstep) Advance(now time.Duration, members ...*crowd.Member) error {
	// A batch's reports must fit the tap's ring.
	const batch = 32
	for some := range slices.Chunk(members, batch) {
		sent, err := l.step(now, some...)
		if err != nil {
			return err
		}
		l.w.counts.media.offered += sent
		if err := l.carry(now, some[0].Cluster); err != nil {
			return err
		}
	}
	return nil
}

// BeginCluster brings the cluster's processes to the worker's core. Waking one there
// takes no interrupt, and the worker's tap sees only what is sent there.
func (l *lockstep) BeginCluster(cluster wire.Cluster) error {
	w := l.w
	w.cluster = cluster
	err := l.pin()
	for _, m := range w.harness.loop.Members(cluster) {
		if d := w.host(m); err == nil && d.core != w.core {
			d.core, err = w.core, w.core.hold(d.process.pid)
		}
	}
	return err
}

func (l *lockstep) pin() error {
	if l.pinned || l.w.core == anyCore {
		return nil
	}
	runtime.LockOSThread()
	// A batch thread lets the device that woke it finish its step, which saves a switch.
	deviceproc.SetPolicy(unix.SCHED_BATCH)
	l.pinned = true
	return l.w.core.hold(0)
}
