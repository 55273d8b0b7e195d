package emulator

import (
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// lockstep is the stepped clock, on the kernel's network. It tells each device the time, and waits for every packet.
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
	l := &lockstep{w: w, mostPending: uint32(max(safeBytes/(2*w.harness.b.LongestPacket()+1024)-2, 0))}
	l.Clock = w.harness.loop.SteppedClock(l)
	return l
}

func (l *lockstep) start() error {
	if err := l.w.harness.assignCores(); err != nil {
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

// forward queues the packet on the device's line, until the timeline releases it.
func (l *lockstep) forward(to *host, sent time.Duration, packet []byte) error {
	to.links.Port.Line.Send(sent, len(packet), slices.Clone(packet))
	return nil
}

// carry waits until each packet sent has reached everyone in a cluster, or is known to be lost.
func (l *lockstep) carry(now time.Duration, cluster wire.Cluster) error {
	w := l.w
	l.now = now
	err := w.pollUntil("a packet", func() (bool, error) { return w.counts.uplink.settled() && w.counts.media.settled(), nil })
	if err != nil || cluster == 0 {
		return err
	}
	for _, m := range w.harness.loop.Members(cluster) {
		d := w.host(m)
		if err := l.settleLink(d, d.links.D2D, &d.d2d); err != nil {
			return err
		}
	}
	return nil
}

func (l *lockstep) settleLink(d *host, link *topology.Link, count *packetCount) error {
	if !count.settled() {
		err := l.w.pollUntil("a packet on a device's link", func() (_ bool, err error) {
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

// onlyRead is a time before any deadline, so a device that is stepped to it only reads its packets.
const onlyRead = -1

// step wakes devices to read what waits for them, and to do what is due up to a
// time. It commands them all before it waits for any, which saves switches
// between processes and lets them use other cores.
func (l *lockstep) step(now time.Duration, members ...*crowd.Member) (sent uint32, err error) {
	for _, m := range members {
		d := l.w.host(m)
		if err := d.runner.command(deviceproc.Command{Verb: deviceproc.Step, Packets: d.pending, Time: now}); err != nil {
			return 0, err
		}
		d.pending, d.heardOthers = 0, false
	}
	for _, m := range slices.Backward(members) {
		d := l.w.host(m)
		before := d.reply.Sent
		if err := d.await(replyTimeout); err != nil {
			return 0, err
		}
		sent += d.reply.Sent - before
	}
	return sent, nil
}

// Release sends packets that arrive at the same time as one batch. If netem may lose some it sends them one by one,
// since the line must learn whether each used up any of the link's rate.
func (l *lockstep) Release(m *crowd.Member, before time.Duration) error {
	w, d := l.w, l.w.host(m)
	err := d.links.Port.Line.Deliver(before, func(at time.Duration, packet []byte) (bool, error) {
		if at != l.now {
			if err := l.sendB2DBatch(d); err != nil {
				return false, err
			}
		}
		l.now = at
		w.batch = append(w.batch, topology.Frame{Link: d.links.B2D, Data: packet})
		// The batch must also fit the device's socket buffer.
		if !w.harness.links.b2d.Netem && d.pending+uint32(len(w.batch)) <= l.mostPending {
			return true, nil
		}
		dropped := d.b2d.dropped
		err := l.sendB2DBatch(d)
		return d.b2d.dropped == dropped, err
	})
	if err != nil {
		return err
	}
	return l.sendB2DBatch(d)
}

func (l *lockstep) sendB2DBatch(d *host) error {
	if len(l.w.batch) == 0 {
		return nil
	}
	d.b2d.offered += uint32(len(l.w.batch))
	if err := l.w.sendBatch(); err != nil {
		return err
	}
	return l.settleLink(d, d.links.B2D, &d.b2d)
}

// Refresh wakes only the devices whose deadline could change by what they have heard.
func (l *lockstep) Refresh(members []*crowd.Member) error {
	l.waking = l.waking[:0]
	for _, m := range members {
		if d := l.w.host(m); d.reply.Listening && d.heardOthers {
			l.waking = append(l.waking, m)
		}
	}
	_, err := l.step(onlyRead, l.waking...)
	return err
}

func (l *lockstep) Deadline(m *crowd.Member) time.Duration { return l.w.host(m).reply.Deadline }

func (l *lockstep) Advance(now time.Duration, members ...*crowd.Member) error {
	// A batch's reports must fit the tap's ring.
	const batchSize = 32
	for some := range slices.Chunk(members, batchSize) {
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

// BeginCluster moves the cluster's devices to this worker and its core.
func (l *lockstep) BeginCluster(cluster wire.Cluster) error {
	w := l.w
	w.cluster = cluster
	err := l.pin()
	for _, m := range w.harness.loop.Members(cluster) {
		if d := w.host(m); err == nil && d.worker != w {
			d.worker, err = w, d.runner.moveTo(w)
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
	return machine.Pin(0, l.w.core)
}

func (*lockstep) warnings() []string { return nil }
