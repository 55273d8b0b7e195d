package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/draw"
)

const ms = time.Millisecond

func TestArrivalsIsTheLawOfTheModelledLink(t *testing.T) {
	const periods, period, bytes = 40000, 500 * ms, 1000
	for _, i := range []Impairment{
		{}, {Loss: 1}, {Loss: 0.2}, {Loss: 0.2, Burst: 5}, {Delay: period},
		{Loss: 0.1, Delay: 480 * ms, Jitter: 50 * ms},
		{Loss: 0.2, Delay: 430 * ms, BitsPerSecond: 400e3},
	} {
		loss := NewLoss(i, draw.Seed(1).Stream(draw.B2DLoss, 0, 0))
		queue := NewQueue[int](&i, draw.Seed(1).Stream(draw.B2DJitter, 0, 0))
		measured := make([]float64, 6)
		for n := range periods {
			start, arrived := time.Duration(n)*period, 0
			for range 3 + n%3 {
				queue.Push(start, bytes, n)
			}
			require.NoError(t, queue.Release(start+period, func(_ time.Duration, sentIn int) (bool, error) {
				lost := loss.Drops()
				if !lost && sentIn == n {
					arrived++
				}
				return !lost, nil
			}))
			measured[arrived] += 1. / periods
		}
		assert.InDeltaSlice(t, i.Arrivals([]int{3, 4, 5}, bytes, period), measured, 0.012, "%+v", i)
	}
}

func TestAFullQueueDropsNewPackets(t *testing.T) {
	queue, arrived := NewQueue[int](&Impairment{Delay: ms}, draw.Stream{}), 0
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

func TestPlausibleTellsChanceFromAWrongLink(t *testing.T) {
	lossy := Impairment{Loss: 0.2}
	assert.Equal(t, 0, lossy.Plausible(10000, 2100))
	assert.Equal(t, 1, lossy.Plausible(10000, 3460), "what fragmentation makes of 20%")
	assert.Equal(t, -1, lossy.Plausible(10000, 290))
	assert.Equal(t, 1, Impairment{}.Plausible(10000, 1))
	assert.Equal(t, 0, Impairment{Loss: 0.2, Burst: 20}.Plausible(10000, 2700))
}
