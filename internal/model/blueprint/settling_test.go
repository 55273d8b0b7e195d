package blueprint

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/node/wire"
)

func TestAnAutomaticWarmupIsFiveMeanLifetimes(t *testing.T) {
	for stay, want := range map[float64]float64{0: 5, 0.7: 17, 0.98: 250} {
		assert.Equal(t, want, AutoWarmup(stay))
	}
}

func TestARunIsSettledOnceFirstLivesAreATwentiethOfItsRows(t *testing.T) {
	// At a stay of a half a first life has two rows, and half a row is left of it after two frames.
	for _, c := range []struct {
		stay           float64
		warmup, frames wire.Block
		want           bool
	}{
		{0.5, 0, 39, false},
		{0.5, 0, 41, true},
		{0.5, 2, 9, false},
		{0.5, 2, 11, true},
		{0.5, 100, 0, false},
		{1, 100, 1000, false},
	} {
		b := fourOn()
		b.Stay, b.Warmup = c.stay, c.warmup
		assert.Equal(t, c.want, b.Settled(Window{b.Warmup, c.frames}), "%+v", c)
	}
}

func TestTheExpectedCrowdIsWhatLeavingAndArrivingMakeOfTheFirst(t *testing.T) {
	b := fourOn()
	b.Clusters, b.Sizes, b.Arrivals, b.Warmup = 2, []int{3, 5}, 6, 4
	assert.InDelta(t, 30, b.SteadySize(), 1e-12, "three in a frame, for ten frames each")
	size, sum := 8.0, 0.0
	for k := 1; k <= 4+20; k++ {
		if k > 4 {
			sum += size
		}
		size = 0.9*size + 3
	}
	assert.InDelta(t, sum/20, b.ExpectedSize(Window{b.Warmup, 20}), 1e-9)
}

func TestACrowdOverATenthFromItsSteadySizeIsNotSettled(t *testing.T) {
	// The steady size is 10, and each device over that at the start adds 2/100 to the mean.
	for start, far := range map[int]bool{10: false, 59: false, 61: true} {
		b := fourOn()
		b.Stay, b.Arrivals, b.PerCluster = 0.5, 10, start
		assert.Equal(t, far, b.FarFromSteadySize(Window{b.Warmup, 100}), "from %d", start)
		assert.Equal(t, !far, b.Settled(Window{b.Warmup, 100}), "from %d", start)
	}
	b := fourOn()
	b.Arrivals = 10
	assert.True(t, b.FarFromSteadySize(Window{b.Warmup, 1}), "4 of 50 is too few")
}
