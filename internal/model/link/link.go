// Package link models what a link does to packets: loss, bursts, delay, jitter
// and rate as netem has them, and recorded traces as Mahimahi does. It keeps no clock and moves no bytes.
package link

import (
	"cmp"
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// QueueLimit is how many packets a link holds by default, as in netem.
const QueueLimit = 1000

// Impairment describes one direction of a link. The zero value is a perfect link.
type Impairment struct {
	// Loss is the long-run share of packets lost.
	Loss float64
	// Burst is the mean length of a run of losses, or 0 for independent losses.
	Burst float64
	// A packet takes Delay, give or take a uniform Jitter.
	Delay, Jitter time.Duration
	// BitsPerSecond is the rate, Ethernet headers included, or 0 for no limit.
	BitsPerSecond int64
	// Trace takes the place of the rate.
	Trace *Trace
	// Queue is how many packets the link holds, including those that only wait out its delay. 0 means [QueueLimit].
	Queue int
}

// Holds is the most packets that the link's queue holds.
func (i Impairment) Holds() int { return cmp.Or(i.Queue, QueueLimit) }

// Overflows reports whether some of a burst would find an idle link full.
func (i Impairment) Overflows(burst int) bool { return !i.Instant() && burst > i.Holds() }

// Throttled reports whether packets wait for one another.
func (i Impairment) Throttled() bool { return i.BitsPerSecond > 0 || i.Trace != nil }

// Instant reports whether packets arrive as they are sent.
func (i Impairment) Instant() bool { return i.Delay == 0 && i.Jitter == 0 && !i.Throttled() }

// NeedsRelay reports whether the link follows a trace, which netem cannot do.
func (i Impairment) NeedsRelay() bool { return i.Trace != nil }

// Bursty reports whether one loss makes the next more or less likely.
func (i Impairment) Bursty() bool { return i.Burst > 0 && i.Loss > 0 && i.Loss < 1 }

// Transitions are the chances that a run of losses starts and ends at a packet:
// the p and r of a Gilbert-Elliott chain that loses all in its bad state.
func (i Impairment) Transitions() (start, end float64) {
	if !i.Bursty() {
		return i.Loss, 1 - i.Loss
	}
	return min(i.Loss/(i.Burst*(1-i.Loss)), 1), 1 / i.Burst
}

// Airtime is how long a packet of so many bytes occupies the link. For a trace it is the mean.
func (i Impairment) Airtime(bytes int) time.Duration {
	if i.Trace != nil {
		return time.Duration(8e9 * float64(traceBytes(bytes)) / i.Trace.BitsPerSecond())
	}
	if i.BitsPerSecond == 0 {
		return 0
	}
	return time.Duration(int64(bytes) * 8 * int64(time.Second) / i.BitsPerSecond)
}

// Excess is 0 if losing so many of the packets sent is within chance, and else 1
// for too many and -1 for too few. The bound is Bernstein's, widened for bursts;
// an honest link misses it less than once in 10⁸ runs.
func (i Impairment) Excess(sent, lost int64) int {
	slack := 0.0
	if i.Loss > 0 && i.Loss < 1 {
		start, end := i.Transitions()
		memory := max(1, (2-start-end)/(start+end))
		slack = 6.5*math.Sqrt(float64(sent)*i.Loss*(1-i.Loss)*memory) + 14*memory
	}
	switch off := float64(lost) - float64(sent)*i.Loss; {
	case off > slack:
		return 1
	case off < -slack:
		return -1
	}
	return 0
}

// Loss decides which packets a link loses.
type Loss struct {
	random     draw.Stream
	start, end float64
	losing     bool
}

// NewLoss starts the loss chain in its stationary distribution.
func NewLoss(i Impairment, random draw.Stream) Loss {
	l := Loss{random: random}
	l.start, l.end = i.Transitions()
	l.losing = l.random.Chance(i.Loss)
	return l
}

// Drops reports whether the next packet is lost.
func (l *Loss) Drops() bool {
	lost := l.losing
	if lost {
		l.losing = !l.random.Chance(l.end)
	} else {
		l.losing = l.random.Chance(l.start)
	}
	return lost
}
