package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

const ms = time.Millisecond

func TestTheExactLawIsThatOfTheModelledLink(t *testing.T) {
	const period, bytes = 500 * ms, 1000
	for _, i := range []Impairment{
		{}, {Loss: 1}, {Loss: 0.2}, {Loss: 0.2, Burst: 5}, {Delay: period},
		{Loss: 0.1, Delay: 480 * ms, Jitter: 50 * ms}, {Loss: 0.2, Delay: 300 * ms, BitsPerSecond: 400e3},
	} {
		assert.InDeltaSlice(t, i.Arrivals([]int{3, 4, 5}, bytes, period), i.sampleArrivals([]int{3, 4, 5}, bytes, period), 0.012, "%+v", i)
	}
}

// With a rate, packets keep their order, so the n-th survivor is in time only if
// all n drew a short enough jitter. Lost ones must not count among them.
func TestALostPacketHoldsNobodyUp(t *testing.T) {
	law := Impairment{Loss: 0.5, Delay: 500 * ms, Jitter: 100 * ms, BitsPerSecond: 30e9}.Arrivals([]int{2}, 10, 500*ms)
	assert.InDeltaSlice(t, []float64{0.625, 0.3125, 0.0625}, law, 0.006)
}

func TestAFullQueueDropsNewPackets(t *testing.T) {
	queue, arrived := NewQueue[int](&Impairment{Delay: ms}, draw.Stream{}, 0), 0
	for n := range QueueLimit + 5 {
		queue.Push(0, 1, n)
	}
	require.NoError(t, queue.Release(time.Second, func(_ time.Duration, n int) (bool, error) {
		assert.Equal(t, arrived, n)
		arrived++
		return true, nil
	}))
	assert.Equal(t, QueueLimit, arrived)
}

func TestExcessTellsChanceFromAWrongLink(t *testing.T) {
	lossy := Impairment{Loss: 0.2}
	assert.Equal(t, 0, lossy.Excess(10000, 2100))
	assert.Equal(t, 1, lossy.Excess(10000, 3460), "what fragmentation makes of 20%")
	assert.Equal(t, -1, lossy.Excess(10000, 290))
	assert.Equal(t, 1, Impairment{}.Excess(10000, 1))
	assert.Equal(t, 0, Impairment{Loss: 0.2, Burst: 20}.Excess(10000, 2700))
}

func TestNetemsBiasesAreForeseen(t *testing.T) {
	bursts := Impairment{Loss: 0.2, Burst: 100}
	assert.Contains(t, bursts.NetemLossBias(100), "loses about 8.55% and not 20%")
	assert.Empty(t, bursts.NetemLossBias(10_000))
	assert.Empty(t, Impairment{Loss: 0.2}.NetemLossBias(1))
	for jitter, want := range map[time.Duration]string{100 * ms: " 1.2%", 400 * ms: " 4.3%", 1500 * ms: " 17%"} {
		assert.Contains(t, Impairment{Delay: jitter, Jitter: jitter}.NetemJitterBias(), want)
	}
	assert.Empty(t, Impairment{Delay: 30 * ms, Jitter: 10 * ms}.NetemJitterBias())
}
