// Package relay carries Ethernet frames in user space, where the kernel does not. Its only rules
// are those of the link and of the channel. It keeps no clock and has no socket: it is told the time, and given
// a way to deliver.
package relay

import (
	"math"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/link"
)

// Relay holds the frames that are in flight. The zero value has none. It is for one goroutine.
type Relay struct {
	// busy holds the queues that have frames in flight. None of those frames is due before soonest.
	busy    map[timedQueue]bool
	soonest time.Duration
	// Clock is only read to measure Lag. It is nil where time stands still while the relay works.
	Clock func() time.Duration
	Lag   Lag
}

// Delivering measures the lag of a frame that was due at a time. A caller that passes one on by itself calls it too.
func (r *Relay) Delivering(due time.Duration) {
	if r.Clock != nil {
		r.Lag.add(r.Clock() - due)
	}
}

// timedQueue is a port, a cell or a channel.
type timedQueue interface {
	next() time.Duration
	release(r *Relay, now time.Duration) error
}

const never time.Duration = math.MaxInt64

// Due is no later than the time at which [Relay.Release] next has something to do.
func (r *Relay) Due() time.Duration {
	if len(r.busy) == 0 {
		return never
	}
	return r.soonest
}

func (r *Relay) watch(c timedQueue) {
	if r.busy == nil {
		r.busy = map[timedQueue]bool{}
	}
	r.soonest = min(r.Due(), c.next())
	r.busy[c] = true
}

// Release delivers all frames that are due by now.
func (r *Relay) Release(now time.Duration) error {
	if now < r.Due() {
		return nil
	}
	r.soonest = never
	for c := range r.busy {
		if err := c.release(r, now); err != nil {
			return err
		}
		r.soonest = min(r.soonest, c.next())
		if c.next() == never {
			delete(r.busy, c)
		}
	}
	return nil
}

// Port is the way to one host, over an impaired link.
type Port struct {
	Line    link.Line[[]byte]
	Deliver func(frame []byte) error
	// Loss drops frames before the queue, as netem does, and Lost counts those. Its zero value leaves all losses to the
	// line.
	Loss link.Loss
	Lost uint32
	Queueing
}

// Queueing is the drops and the delay that frames have met in a queue.
type Queueing struct {
	// Overflows counts the frames that found the queue full.
	Overflows uint32
	// Waited is the longest wait of any frame, since a reader last cleared it.
	Waited time.Duration
}

// Forward takes a frame that was sent at a time. It keeps a copy if the frame has to wait.
func (r *Relay) Forward(to *Port, sent time.Duration, frame []byte) error {
	switch {
	case !to.Line.Up():
	case to.Loss.Drops():
		to.Lost++
	case to.Line.Instant() && to.Line.Passes():
		r.Delivering(sent)
		return to.Deliver(frame)
	case to.Line.Instant():
	case to.Line.Send(sent, len(frame), slices.Clone(frame)):
		r.watch(to)
	default:
		to.Overflows++
	}
	return nil
}

func (p *Port) next() time.Duration { return p.Line.Next() }

func (p *Port) release(r *Relay, now time.Duration) error {
	return p.Line.Deliver(now+1, func(due time.Duration, frame []byte) (bool, error) {
		r.Delivering(due)
		p.Waited = max(p.Waited, p.Line.Waited())
		return true, p.Deliver(frame)
	})
}

// Channel is a cluster's shared radio channel, which carries one frame at a time.
type Channel struct {
	waiting []transmission
	// free is when the last frame ends. It outlasts the frame, since the next may be stamped earlier than it is handled.
	free time.Duration
}

type transmission struct {
	ends    time.Duration
	deliver func() error
}

// Transmit queues a frame for the channel, which it then occupies for its airtime. A full channel drops it. The wait or
// the drop is counted in sender.
func (r *Relay) Transmit(c *Channel, sender *Queueing, sent, airtime time.Duration, deliver func() error) {
	if len(c.waiting) >= link.QueueLimit {
		sender.Overflows++
		return
	}
	sender.Waited = max(sender.Waited, c.free-sent)
	c.free = max(c.free, sent) + airtime
	c.waiting = append(c.waiting, transmission{c.free, deliver})
	r.watch(c)
}

func (c *Channel) next() time.Duration {
	if len(c.waiting) == 0 {
		return never
	}
	return c.waiting[0].ends
}

func (c *Channel) release(r *Relay, now time.Duration) error {
	for ; c.next() <= now; c.waiting = c.waiting[1:] {
		r.Delivering(c.next())
		if err := c.waiting[0].deliver(); err != nil {
			return err
		}
	}
	return nil
}
