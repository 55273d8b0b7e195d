package link

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const never = time.Duration(math.MaxInt64)

// drain releases all packets, and lists those that are not among the lost, with their times.
func drain(t *testing.T, q *Queue[int], lost ...int) (packets []int, times []time.Duration) {
	t.Helper()
	require.NoError(t, q.Release(never, func(at time.Duration, packet int) (bool, error) {
		if slices.Contains(lost, packet) {
			return false, nil
		}
		packets = append(packets, packet)
		times = append(times, at)
		return true, nil
	}))
	return packets, times
}

func TestPacketsArriveAfterTheDelayAndTheirTurnOnTheLink(t *testing.T) {
	type times = []time.Duration
	// A packet takes 20 ms at this rate, and 500 bytes of a trace.
	const bytes, rate = 510, 204_000
	flowing, stepped := Impairment{Trace: stalling(false)}, Impairment{Trace: stalling(true)}
	for _, c := range []struct {
		name       string
		link       Impairment
		traceStart time.Duration
		sent, want times
		lost       []int
	}{
		{
			name: "without a rate none waits for another",
			link: Impairment{Delay: 30 * ms},
			sent: times{0, 0, 5 * ms},
			want: times{30 * ms, 30 * ms, 35 * ms},
		}, {
			name: "an idle link saves up no rate",
			link: Impairment{Delay: 30 * ms, BitsPerSecond: rate},
			sent: times{0, 0, 100 * ms},
			want: times{50 * ms, 70 * ms, 150 * ms},
		}, {
			name: "a lost packet uses none of the rate",
			link: Impairment{BitsPerSecond: rate},
			sent: times{0, 0, 0},
			lost: []int{1},
			want: times{20 * ms, 40 * ms},
		}, {
			name: "a stall holds packets up",
			link: flowing,
			sent: times{0, 0, 0},
			want: times{50 * ms, 100 * ms, 325 * ms},
		}, {
			name: "a lost packet uses none of the trace",
			link: flowing,
			sent: times{0, 0, 0},
			lost: []int{0},
			want: times{50 * ms, 100 * ms},
		}, {
			name: "what the trace offers during the delay is wasted",
			link: Impairment{Delay: 20 * ms, Trace: stalling(false)},
			sent: times{0},
			want: times{70 * ms},
		}, {
			name:       "the run starts partway into the trace",
			link:       flowing,
			traceStart: 350 * ms,
			sent:       times{0, 0, 0},
			want:       times{25 * ms, 50 * ms, 100 * ms},
		}, {
			name: "packets share a step",
			link: stepped,
			sent: times{0, 0, 0},
			want: times{100 * ms, 100 * ms, 400 * ms},
		}, {
			name: "a packet misses the step at whose moment it comes",
			link: stepped,
			sent: times{100 * ms},
			want: times{400 * ms},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			q := NewQueue[int](&c.link, stream(1), c.traceStart)
			for n, at := range c.sent {
				require.True(t, q.Push(at, bytes, n))
			}
			packets, got := drain(t, &q, c.lost...)
			assert.Equal(t, c.want, got)
			assert.IsIncreasing(t, packets)
			assert.Equal(t, never, q.Next())
		})
	}
}

func TestJitterIsUniformAboutTheDelayAndReordersOnlyWithoutARate(t *testing.T) {
	fast := &Trace{Times: []time.Duration{time.Second}, Bytes: []int64{1e12}}
	for name, i := range map[string]Impairment{"no rate": {}, "rate": {BitsPerSecond: 1e12}, "trace": {Trace: fast}} {
		t.Run(name, func(t *testing.T) {
			i.Delay, i.Jitter = 100*ms, 20*ms
			q := NewQueue[int](&i, stream(1), 0)
			for n := range QueueLimit {
				q.Push(time.Duration(n)*time.Second, 100, n)
			}
			_, times := drain(t, &q)
			var quarters [4]float64
			for _, at := range times {
				took := at % time.Second
				require.True(t, took >= 80*ms && took < 120*ms, "took %v", took)
				quarters[(took-80*ms)/(10*ms)]++
			}
			assert.InDeltaSlice(t, []float64{250, 250, 250, 250}, quarters[:], 55)

			for n := range 20 {
				q.Push(time.Hour, 100, n)
			}
			packets, times := drain(t, &q)
			assert.IsNonDecreasing(t, times)
			assert.Equal(t, name != "no rate", slices.IsSorted(packets))
		})
	}
}

// Runs that differ only in their rate stay paired, because a packet draws the same jitter in each.
func TestAPacketsJitterDoesNotDependOnWhatThrottlesIt(t *testing.T) {
	// Each carries a byte in a nanosecond, but the trace counts ten fewer of a frame's.
	trace := &Trace{Times: []time.Duration{time.Second}, Bytes: []int64{1e9}}
	arrival := func(i Impairment) time.Duration {
		i.Delay, i.Jitter = 100*ms, 20*ms
		q := NewQueue[int](&i, stream(1), 0)
		q.Push(0, 100, 0)
		return q.Next()
	}
	unthrottled := arrival(Impairment{})
	assert.Equal(t, unthrottled+100, arrival(Impairment{BitsPerSecond: 8e9}))
	assert.Equal(t, unthrottled+90, arrival(Impairment{Trace: trace}))
}

func TestAFullQueueDropsNewPackets(t *testing.T) {
	q := NewQueue[int](&Impairment{Delay: ms}, stream(1), 0)
	var want []int
	for n := range QueueLimit {
		require.True(t, q.Push(0, 1, n))
		want = append(want, n)
	}
	assert.False(t, q.Push(0, 1, QueueLimit))
	packets, _ := drain(t, &q)
	assert.Equal(t, want, packets)
}

func TestAnErrorStopsTheReleaseAndKeepsThePacket(t *testing.T) {
	q := NewQueue[int](&Impairment{}, stream(1), 0)
	q.Push(0, 1, 1)
	q.Push(0, 1, 2)
	refused := errors.New("refused")
	err := q.Release(never, func(time.Duration, int) (bool, error) { return true, refused })
	require.ErrorIs(t, err, refused)
	packets, _ := drain(t, &q)
	assert.Equal(t, []int{1, 2}, packets)
}
