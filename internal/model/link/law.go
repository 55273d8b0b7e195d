package link

import (
	"math"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// Longest is the longest that the last packet of a burst can take on an idle link. It is unbounded on a trace, which
// may stall for any time, and if the burst overflows the queue.
func (i Impairment) Longest(burst, bytes int) time.Duration {
	if i.Trace != nil || i.Overflows(burst) {
		return math.MaxInt64
	}
	return i.Delay + i.Jitter + time.Duration(burst)*i.Airtime(bytes)
}

// Arrivals is the distribution of how many packets arrive within a period, when a burst of a size drawn uniformly from
// sizes is sent at the start of each. It is exact unless a rate can make packets late, or the queue overflows. It is
// then sampled with a fixed seed.
func (i Impairment) Arrivals(sizes []int, bytes int, period time.Duration) []float64 {
	largest := slices.Max(sizes)
	if i.Overflows(largest) || i.Throttled() && i.Longest(largest, bytes) >= period {
		return i.sampleArrivals(sizes, bytes, period)
	}
	inTime := 1.0
	switch slack := period - i.Delay; {
	case slack <= -i.Jitter:
		inTime = 0
	case slack < i.Jitter:
		inTime = float64(slack+i.Jitter) / float64(2*i.Jitter)
	}
	law := make([]float64, largest+1)
	for _, size := range sizes {
		for n, chance := range i.survivors(size, inTime) {
			law[n] += chance / float64(len(sizes))
		}
	}
	return law
}

func (i Impairment) sampleArrivals(sizes []int, bytes int, period time.Duration) []float64 {
	const packets, seed = 200_000, draw.Seed(0)
	law := make([]float64, slices.Max(sizes)+1)
	periods := packets / len(law)
	if i.Trace != nil {
		// The sample covers whole rounds of the trace, so that each part of it counts alike.
		round := max(int(i.Trace.Length()/period), 1)
		periods = min(max(periods/4/round, 1)*round, 20*periods)
	}
	random := seed.Stream(draw.SendCount, 0, 0)
	line := NewLine[int](&i, seed.Stream(draw.B2DLoss, 0, 0), seed.Stream(draw.B2DJitter, 0, 0), 0)
	for n := range periods {
		arrived := CountInTime(&line, n, sizes[random.Below(int64(len(sizes)))], bytes, time.Duration(n)*period, period)
		law[arrived] += 1 / float64(periods)
	}
	return law
}

// survivors is the distribution of how many packets of a burst arrive. Each must survive the loss chain, and is then in
// time with the chance inTime.
func (i Impairment) survivors(size int, inTime float64) []float64 {
	start, end := i.Transitions()
	// good[n] and bad[n] are the chances of n survivors so far, by the chain's state.
	good, bad := make([]float64, size+1), make([]float64, size+1)
	good[0], bad[0] = 1-i.Loss, i.Loss
	for range size {
		for n := size; n >= 0; n-- {
			passed := good[n] * (1 - inTime)
			if n > 0 {
				passed += good[n-1] * inTime
			}
			good[n], bad[n] = passed*(1-start)+bad[n]*end, passed*start+bad[n]*(1-end)
		}
	}
	for n := range good {
		good[n] += bad[n]
	}
	return good
}
