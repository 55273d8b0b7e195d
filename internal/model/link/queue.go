package link

import (
	"math"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// Queue holds the packets in flight on a link, and says when each arrives.
// Jitter reorders them unless there is a rate.
type Queue[P any] struct {
	impairment *Impairment
	random     draw.Stream
	inFlight   []queuedPacket[P]
	// idleFrom is when the last packet to arrive left the link free.
	idleFrom time.Duration
	// jitter is that of the next packet to arrive, on a link with a rate. Packets
	// there keep their order, so one that proves lost must hand its jitter on: it
	// would otherwise have held up those behind it, which in netem it does not.
	jitter time.Duration
	// On a trace, the run begins at start, and packets have used the capacity up to usedBytes.
	start     time.Duration
	usedBytes int64
}

type queuedPacket[P any] struct {
	packet P
	due    time.Duration
	bytes  int
}

// NewQueue returns an empty queue that draws its jitter from random. Time zero
// lies so far into its trace, if it has one.
func NewQueue[P any](i *Impairment, random draw.Stream, traceStart time.Duration) Queue[P] {
	q := Queue[P]{impairment: i, random: random, start: traceStart}
	q.redrawJitter()
	return q
}

func (q *Queue[P]) drawJitter() time.Duration {
	if q.impairment.Jitter == 0 {
		return 0
	}
	return time.Duration(q.random.Below(int64(2*q.impairment.Jitter))) - q.impairment.Jitter
}

func (q *Queue[P]) redrawJitter() {
	if q.impairment.Throttled() {
		q.jitter = q.drawJitter()
	}
}

// Push puts a packet on the link. It reports false if the link is full, and drops it.
func (q *Queue[P]) Push(now time.Duration, bytes int, packet P) bool {
	i := q.impairment
	due := now + i.Delay
	if !i.Throttled() {
		due += q.drawJitter()
	}
	at := len(q.inFlight)
	if i.Overflows(at + 1) {
		return false
	}
	for at > 0 && q.inFlight[at-1].due > due {
		at--
	}
	q.inFlight = slices.Insert(q.inFlight, at, queuedPacket[P]{packet, due, bytes})
	return true
}

// Next is when the next packet arrives, or the end of time.
func (q *Queue[P]) Next() time.Duration {
	if len(q.inFlight) == 0 {
		return math.MaxInt64
	}
	if trace := q.impairment.Trace; trace != nil {
		return trace.reaches(q.lastByte()) - q.start
	}
	return max(q.inFlight[0].due+q.jitter, q.idleFrom) + q.impairment.Airtime(q.inFlight[0].bytes)
}

// lastByte is the place in the trace at which the next packet ends. Capacity that was offered before the packet came,
// or at that very moment, goes unused.
func (q *Queue[P]) lastByte() int64 {
	return max(q.usedBytes, q.impairment.Trace.offered(q.inFlight[0].due+q.jitter+q.start)) + traceBytes(q.inFlight[0].bytes)
}

// Release calls pass for each packet that is due before a time. pass reports whether the packet got through: as in
// netem, a lost packet uses none of the rate.
func (q *Queue[P]) Release(before time.Duration, pass func(at time.Duration, packet P) (bool, error)) error {
	for at := q.Next(); at < before; at = q.Next() {
		arrived, err := pass(at, q.inFlight[0].packet)
		if err != nil {
			return err
		}
		if arrived {
			q.idleFrom = at
			if q.impairment.Trace != nil {
				q.usedBytes = q.lastByte()
			}
			q.redrawJitter()
		}
		q.pop()
	}
	return nil
}

// pop removes the first packet. A short queue moves up, which reuses its memory. A long one is resliced, which saves
// the copying.
func (q *Queue[P]) pop() {
	const short = 64
	if len(q.inFlight) <= short {
		q.inFlight = slices.Delete(q.inFlight, 0, 1)
		return
	}
	q.inFlight[0], q.inFlight = queuedPacket[P]{}, q.inFlight[1:]
}

// Waited is how long the next packet to arrive has waited for others, or for its trace to go on.
func (q *Queue[P]) Waited() time.Duration {
	next := &q.inFlight[0]
	return max(q.Next()-q.impairment.Airtime(next.bytes)-next.due-q.jitter, 0)
}

// Clear loses all packets in flight.
func (q *Queue[P]) Clear() { q.inFlight = nil }
