package link

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// playedLaw sends bursts packet by packet, and counts those in time. It reads only the fields of the
// impairment and has its own generator, so that a fault in the package cannot be on both sides of a comparison.
func playedLaw(i Impairment, sizes []int, bytes int, period time.Duration) []float64 {
	const bursts = 60_000
	random := rand.New(rand.NewPCG(1, 1))
	afterLoss, afterArrival := i.Loss, i.Loss
	if i.Burst > 0 {
		// As many runs of losses start as end.
		afterLoss = 1 - 1/i.Burst
		afterArrival = i.Loss / i.Burst / (1 - i.Loss)
	}
	law := make([]float64, slices.Max(sizes)+1)
	lossChance := i.Loss
	// Times are in seconds from the start of the current period.
	busyUntil := 0.0
	for range bursts {
		inTime := 0
		for range sizes[random.IntN(len(sizes))] {
			if random.Float64() < lossChance {
				lossChance = afterLoss
				continue
			}
			lossChance = afterArrival
			at := i.Delay.Seconds() + (2*random.Float64()-1)*i.Jitter.Seconds()
			if i.BitsPerSecond > 0 {
				at = max(at, busyUntil) + 8*float64(bytes)/float64(i.BitsPerSecond)
				busyUntil = at
			}
			if at < period.Seconds() {
				inTime++
			}
		}
		law[inTime] += 1.0 / bursts
		busyUntil -= period.Seconds()
	}
	return law
}

func TestTheExactLawIsThatOfTheModelledLink(t *testing.T) {
	const period, bytes = 500 * ms, 1000
	sizes := []int{3, 4, 5}
	for name, i := range map[string]Impairment{
		"perfect":                 {},
		"dead":                    {Loss: 1},
		"independent losses":      {Loss: 0.2},
		"bursts":                  {Loss: 0.2, Burst: 5},
		"always late":             {Delay: period},
		"late by jitter":          {Loss: 0.1, Delay: 480 * ms, Jitter: 50 * ms},
		"a rate that keeps up":    {Loss: 0.2, Delay: 300 * ms, BitsPerSecond: 400e3},
		"late by rate":            {Loss: 0.2, Delay: 430 * ms, BitsPerSecond: 400e3},
		"late by rate, in bursts": {Loss: 0.2, Burst: 3, Delay: 430 * ms, BitsPerSecond: 400e3},
		"late by rate and jitter": {Loss: 0.2, Delay: 420 * ms, Jitter: 60 * ms, BitsPerSecond: 400e3},
		"a backlog":               {Loss: 0.3, BitsPerSecond: 70e3},
	} {
		t.Run(name, func(t *testing.T) {
			want := playedLaw(i, sizes, bytes, period)
			law := i.Arrivals(sizes, bytes, period)
			assert.Len(t, law, len(want))
			assert.InDeltaSlice(t, want, law, 0.012)
			assert.InDeltaSlice(t, want, i.sampleArrivals(sizes, bytes, period), 0.012, "by a line")
		})
	}
}

func TestTheLawIsExactUnlessARateMakesPacketsLate(t *testing.T) {
	for _, c := range []struct {
		name string
		link Impairment
		want []float64
	}{
		{"binomial", Impairment{Loss: 0.2}, []float64{0.04, 0.32, 0.64}},
		{"a rate that keeps up", Impairment{Loss: 0.2, BitsPerSecond: 1e6}, []float64{0.04, 0.32, 0.64}},
		// A loss follows a loss with 3/4, and an arrival with 1/16.
		{"bursts", Impairment{Loss: 0.2, Burst: 4}, []float64{0.15, 0.1, 0.75}},
		{"three in four in time", Impairment{Delay: 450 * ms, Jitter: 100 * ms}, []float64{1. / 16, 6. / 16, 9. / 16}},
		{"one in four in time", Impairment{Delay: 550 * ms, Jitter: 100 * ms}, []float64{9. / 16, 6. / 16, 1. / 16}},
		{"all just in time", Impairment{Delay: 400 * ms, Jitter: 100 * ms}, []float64{0, 0, 1}},
		{"all just late", Impairment{Delay: 600 * ms, Jitter: 100 * ms}, []float64{1, 0, 0}},
	} {
		assert.InDeltaSlice(t, c.want, c.link.Arrivals([]int{2}, 1000, 500*ms), 1e-12, c.name)
	}
}

func TestAPacketThatArrivesAsThePeriodEndsIsLate(t *testing.T) {
	// Each packet takes 250 ms.
	law := Impairment{BitsPerSecond: 32e3}.Arrivals([]int{2}, 1000, 500*ms)
	assert.InDeltaSlice(t, []float64{0, 1, 0}, law, 1e-9)
}

// With a rate, packets keep their order, so the n-th survivor is in time only if
// all n drew a short enough jitter. Lost ones must not count among them.
func TestALostPacketHoldsNobodyUp(t *testing.T) {
	i := Impairment{Loss: 0.5, Delay: 500 * ms, Jitter: 100 * ms, BitsPerSecond: 30e9}
	assert.InDeltaSlice(t, []float64{0.625, 0.3125, 0.0625}, i.Arrivals([]int{2}, 10, 500*ms), 0.006)
}

func TestEachPartOfATraceCountsAlike(t *testing.T) {
	// The link stands still for five seconds, and then has ample room for two.
	trace := &Trace{Times: []time.Duration{5 * time.Second, 7 * time.Second}, Bytes: []int64{0, 1e6}}
	law := Impairment{Trace: trace}.Arrivals([]int{2}, 1000, time.Second)
	assert.InDeltaSlice(t, []float64{5. / 7, 0, 2. / 7}, law, 1e-9)
}

func TestTheLongestWaitIsDelayJitterAndTheWholeBurst(t *testing.T) {
	i := Impairment{Delay: 100 * ms, Jitter: 7 * ms}
	assert.Equal(t, 107*ms, i.Longest(3, 1000))
	i.BitsPerSecond = 400e3
	assert.Equal(t, 167*ms, i.Longest(3, 1000))
	assert.Equal(t, time.Duration(math.MaxInt64), Impairment{Trace: stalling(false)}.Longest(1, 1000))
}
