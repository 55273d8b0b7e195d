package usercmd

import (
	"errors"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/topology"
)

// watch starts sampling a device's queues, until they are empty.
func (t *traffic) watch(h *host) {
	if !h.watched {
		h.watched, t.watched = true, append(t.watched, h)
	}
}

// nextSampleAt returns [wire.Never] while no queue is watched.
func (t *traffic) nextSampleAt() time.Duration {
	if len(t.watched) == 0 {
		return wire.Never
	}
	return t.nextSample
}

// sampleIfDue samples the watched queues, if it is time to.
func (t *traffic) sampleIfDue() error {
	if t.carried < t.nextSampleAt() {
		return nil
	}
	return t.sampleWatchedQueues()
}

func (t *traffic) sampleWatchedQueues() (err error) {
	began := t.carried
	for _, h := range t.watched {
		h.watched = false
		// A device that has left was sampled for the last time then.
		if t.network.devices[h.member] == h {
			err = errors.Join(err, t.sampleQueues(h, began))
		}
	}
	t.watched = slices.DeleteFunc(t.watched, func(h *host) bool { return !h.watched })
	// Asking the kernel about a large crowd takes a while, and must leave most of the time to the links.
	const leftToLinks = 20
	t.carried = t.now()
	t.nextSample = began + max(samplePeriod/2, leftToLinks*(t.carried-began))
	return err
}

// sampleQueues records a device's queueing delay and drops since the last sample, both in the harness and in the
// kernel.
func (t *traffic) sampleQueues(h *host, now time.Duration) (err error) {
	var down, up topology.Queue
	if t.network.b2d.Router != nil {
		if down, up, err = h.B2D.Queues(); err != nil {
			return err
		}
	}
	r := h.result
	before := r.B2DDropped + r.UplinkDropped + r.D2DDropped
	r.B2DDropped = int64(down.Overflows + h.Port.Overflows)
	r.UplinkDropped = int64(up.Overflows + h.uplink.Overflows)
	r.D2DDropped = int64(h.channelQueue.Overflows)
	wait := max(down.Wait, up.Wait, h.Port.Waited, h.uplink.Waited, h.channelQueue.Waited)
	h.Port.Waited, h.uplink.Waited, h.channelQueue.Waited = 0, 0, 0
	inRelay := min(h.Port.Line.Next(), h.uplink.Line.Next()) != wire.Never || t.cell != nil && t.relay.Due() != wire.Never
	h.watched = wait > 0 || inRelay
	r.LongestWaitSeconds = max(r.LongestWaitSeconds, wait.Seconds())
	t.measure(h, now, bucket{drops: r.B2DDropped + r.UplinkDropped + r.D2DDropped - before, wait: wait})
	return nil
}

func (t *traffic) measure(h *host, at time.Duration, s bucket) {
	h.meter.add(at, s)
	if h.member != nil {
		t.allDevices.add(at, s)
	}
}
