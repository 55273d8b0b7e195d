package link

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// Line is one direction of a link at work: its queue, its losses, and whether it is up. Every engine and the
// relay carry packets by it.
type Line[P any] struct {
	queue Queue[P]
	loss  Loss
	down  bool
	// instant caches [Impairment.Instant], which is needed for each packet.
	instant bool
}

// NewLine returns a line that draws its losses and its jitter from two streams. If it has a trace, time zero lies
// traceStart into that.
func NewLine[P any](i *Impairment, losses, jitter draw.Stream, traceStart time.Duration) Line[P] {
	return Line[P]{queue: NewQueue[P](i, jitter, traceStart), loss: NewLoss(*i, losses), instant: i.Instant()}
}

// SetUp brings the line up or takes it down. Either loses the packets in flight.
func (l *Line[P]) SetUp(up bool) {
	l.down = !up
	l.queue.Clear()
}

// Up reports whether the line is up.
func (l *Line[P]) Up() bool { return !l.down }

// Holds is the most packets that the line's queue holds.
func (l *Line[P]) Holds() int { return l.queue.impairment.Holds() }

// Waited is how long the packet that is being delivered has spent in the queue.
func (l *Line[P]) Waited() time.Duration { return l.queue.Waited() }

// LoseFirst takes the line's losses out of it, for a caller that draws them itself or leaves them to netem.
func (l *Line[P]) LoseFirst() (loss Loss) {
	loss, l.loss = l.loss, Loss{}
	return loss
}

// Instant reports whether packets need not wait, so that [Line.Passes] can take the place of sending and delivering.
func (l *Line[P]) Instant() bool { return l.instant }

// Passes draws whether the next packet gets through.
func (l *Line[P]) Passes() bool { return !l.down && !l.loss.Drops() }

// Send puts a packet on the line. It reports false if the line is down or full, and drops it.
func (l *Line[P]) Send(now time.Duration, bytes int, packet P) bool {
	return !l.down && l.queue.Push(now, bytes, packet)
}

// Next is when the next packet is due, or the end of time.
func (l *Line[P]) Next() time.Duration { return l.queue.Next() }

// Deliver hands on each packet that is due before a time, and is not lost. arrive reports whether it really did arrive.
func (l *Line[P]) Deliver(before time.Duration, arrive func(at time.Duration, packet P) (bool, error)) error {
	return l.queue.Release(before, func(at time.Duration, packet P) (bool, error) {
		if l.loss.Drops() {
			return false, nil
		}
		return arrive(at, packet)
	})
}

// CountInTime sends a burst at the start of a period, and counts those of its packets that arrive within it.
// The bursts must have different numbers.
func CountInTime[N comparable](l *Line[N], burst N, packets, bytes int, start, period time.Duration) (inTime int) {
	for range packets {
		l.Send(start, bytes, burst)
	}
	// Deliver cannot fail, since this callback never does.
	_ = l.Deliver(start+period, func(_ time.Duration, sentIn N) (bool, error) {
		if sentIn == burst {
			inTime++
		}
		return true, nil
	})
	return inTime
}
