package mechanism

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// leastCost tries every way to share out the slots.
func leastCost(f Frame, reports []Report, cost func(device int, decodes bool) float64) float64 {
	sends, least := make([]int, len(reports)), math.Inf(1)
	var try func(device, used int)
	try = func(device, used int) {
		if device == len(reports) {
			sum := 0.0
			for i, r := range reports {
				sum += cost(i, r.Chunks+used-sends[i] >= f.Chunks)
			}
			least = min(least, sum)
			return
		}
		for sends[device] = 0; sends[device] <= min(reports[device].Chunks, f.Slots-used); sends[device]++ {
			try(device+1, used+sends[device])
		}
	}
	try(0, 0)
	return least
}

func TestAlgorithm1CostsNoMoreThanExhaustiveSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	lattice := Lattice{Target: 19, Block: 20}
	for range 4000 {
		a := Allocation{Frame: Frame{Chunks: 1 + r.IntN(10), Slots: r.IntN(11)}}
		reports := make([]Report, 1+r.IntN(5))
		for i := range reports {
			reports[i] = Report{Chunks: r.IntN(7), Deficit: Deficit(r.IntN(4) * r.IntN(20)), Lot: r.Uint64()}
		}
		a.Run(reports)
		require.LessOrEqual(t, a.heard(-1), a.Frame.Slots)
		for i, report := range reports {
			require.LessOrEqual(t, a.heard(-1)-a.heard(i), report.Chunks, "nobody sends more than it holds")
			require.Equal(t, report.Chunks+a.heard(i) >= a.Frame.Chunks, a.Decodes[i])
		}
		for _, c := range []func(float64) float64{Linear.Of, Quadratic.Of, math.Exp} {
			cost := func(i int, decodes bool) float64 { return c(lattice.Blocks(lattice.Next(reports[i].Deficit, decodes))) }
			sum := 0.0
			for i := range reports {
				sum += cost(i, a.Decodes[i])
			}
			require.InDelta(t, leastCost(a.Frame, reports, cost), sum, 1e-9, "%+v %+v", a.Frame, reports)
		}
	}
}

func TestTiesGoByLotAndNotByPosition(t *testing.T) {
	a := Allocation{Frame: Frame{Chunks: 10, Slots: 8}}
	a.Run([]Report{{4, 7, 9}, {4, 7, 5}, {3, 7, 1}, {3, 7, 4}})
	assert.Equal(t, []bool{true, true, false, true}, a.Decodes)
	assert.Equal(t, []Turn{{2, 1, 2}, {3, 1, 2}, {1, 2, 2}, {0, 2, 2}, {2, 2, 3}}, a.Turns)
}

func TestAnOrderOverridesTheDeficits(t *testing.T) {
	a := Allocation{Frame: Frame{Chunks: 10, Slots: 8}, Order: Order{2, 3, 1}}
	a.Run([]Report{{4, 0, 1}, {4, 1, 2}, {3, 9, 3}, {3, 1, 4}})
	assert.Equal(t, []bool{true, true, false, true}, a.Decodes)
}
