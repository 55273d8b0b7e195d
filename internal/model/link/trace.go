package link

import (
	"math/bits"
	"sort"
	"time"
)

// Trace is a recorded link: how many bytes it could have carried by each moment.
// At its end it starts again.
type Trace struct {
	// Form says what kind of file it was read from.
	Form string
	// By Times[i] the link has offered Bytes[i] in all. The last time is its length.
	Times []time.Duration
	Bytes []int64
	// Stepped means that bytes are offered at those instants alone, as in Mahimahi. Else they flow evenly in between.
	Stepped bool
}

// Length is how long the trace lasts.
func (t *Trace) Length() time.Duration { return t.Times[len(t.Times)-1] }

func (t *Trace) total() int64 { return t.Bytes[len(t.Bytes)-1] }

// BitsPerSecond is the mean rate.
func (t *Trace) BitsPerSecond() float64 { return 8 * float64(t.total()) / t.Length().Seconds() }

// traceBytes is how much of a trace's capacity a packet uses, from its length with the Ethernet header. Mahimahi counts
// the IP packet and 4 bytes.
func traceBytes(packet int) int64 { return int64(packet) - 14 + 4 }

// offered is how many bytes the link has offered up to and including a time.
func (t *Trace) offered(at time.Duration) int64 {
	rounds, within := int64(at/t.Length()), at%t.Length()
	next := sort.Search(len(t.Times), func(i int) bool { return t.Times[i] > within })
	from, bytes := t.before(next)
	if !t.Stepped {
		bytes += scale(int64(within-from), t.Bytes[next]-bytes, int64(t.Times[next]-from))
	}
	return rounds*t.total() + bytes
}

// reaches is when the link has first offered so many bytes, which must be 1 or more.
func (t *Trace) reaches(bytes int64) time.Duration {
	rounds, within := (bytes-1)/t.total(), (bytes-1)%t.total()+1
	next := sort.Search(len(t.Bytes), func(i int) bool { return t.Bytes[i] >= within })
	at := t.Times[next]
	from, before := t.before(next)
	if !t.Stepped {
		at -= time.Duration(scale(t.Bytes[next]-within, int64(at-from), t.Bytes[next]-before))
	}
	return time.Duration(rounds)*t.Length() + at
}

func (t *Trace) before(i int) (time.Duration, int64) {
	if i == 0 {
		return 0, 0
	}
	return t.Times[i-1], t.Bytes[i-1]
}

// scale is a × b / c, rounded down, for a ≤ c.
func scale(a, b, c int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	quotient, _ := bits.Div64(high, low, uint64(c))
	return int64(quotient)
}
