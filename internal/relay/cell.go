package relay

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/link"
)

// Cell is a base station's downlink, which all its ports share. It sends one frame at a time, and gives the ports that
// have frames waiting equal numbers of bytes, by deficit round robin.
type Cell struct {
	relay *Relay
	rate  link.Impairment
	// queues holds the queue of each port that has frames waiting, and turns has the same queues in round-robin order.
	queues map[*Port]*cellQueue
	turns  []*cellQueue
	// sending is nil while the cell is idle. free is when its frame ends, or when the last one did.
	sending *Port
	frame   []byte
	free    time.Duration
}

type cellQueue struct {
	port    *Port
	waiting []waitingFrame
	// credit is how many bytes it may still send in this turn.
	credit int
}

type waitingFrame struct {
	sent time.Duration
	data []byte
}

// NewCell returns an idle cell.
func (r *Relay) NewCell(bitsPerSecond int64) *Cell {
	return &Cell{relay: r, rate: link.Impairment{BitsPerSecond: bitsPerSecond}, queues: map[*Port]*cellQueue{}}
}

// Forward is like [Relay.Forward], but the frame first waits for its turn in the cell.
func (c *Cell) Forward(to *Port, sent time.Duration, frame []byte) error {
	queue := c.queues[to]
	if queue == nil {
		queue = &cellQueue{port: to}
		c.queues[to], c.turns = queue, append(c.turns, queue)
	}
	if len(queue.waiting) >= to.Line.Holds() {
		to.Overflows++
		return nil
	}
	queue.waiting = append(queue.waiting, waitingFrame{sent, slices.Clone(frame)})
	if c.sending == nil {
		c.sendNext()
		c.relay.watch(c)
	}
	return nil
}

func (c *Cell) sendNext() {
	// A turn is worth one full Ethernet frame.
	const quantum = 1514
	c.sending = nil
	if len(c.turns) == 0 {
		return
	}
	for c.turns[0].credit < len(c.turns[0].waiting[0].data) {
		c.turns[0].credit += quantum
		c.turns = append(c.turns[1:], c.turns[0])
	}
	queue := c.turns[0]
	next := queue.waiting[0]
	queue.waiting = queue.waiting[1:]
	queue.credit -= len(next.data)
	if len(queue.waiting) == 0 {
		delete(c.queues, queue.port)
		c.turns = c.turns[1:]
	}
	c.sending, c.frame = queue.port, next.data
	c.sending.Waited = max(c.sending.Waited, c.free-next.sent)
	c.free = max(c.free, next.sent) + c.rate.Airtime(len(next.data))
}

func (c *Cell) next() time.Duration {
	if c.sending == nil {
		return never
	}
	return c.free
}

func (c *Cell) release(r *Relay, now time.Duration) error {
	for c.next() <= now {
		if err := r.Forward(c.sending, c.free, c.frame); err != nil {
			return err
		}
		c.sendNext()
	}
	return nil
}
