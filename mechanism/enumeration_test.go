package mechanism

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// smallModel has few enough states to visit them all, and takes every branch:
// devices that cannot finish, clusters short of chunks, and contests.
func smallModel(cost Cost, rule Rule) Model {
	return Model{
		Frame: Frame{Chunks: 5, Slots: 3}, Devices: 3,
		Received: []float64{0, 0.15, 0.45, 0.3, 0.1},
		Lattice:  Lattice{Target: 2, Block: 3, Cap: 5},
		Cost:     cost, Stay: 0.5, NewcomerMin: 1, NewcomerMax: 3, Rule: rule,
	}
}

// eachCluster visits every state of three devices. The first has each deficit
// with weight 1, and each of the three places in a tie.
func eachCluster(m Model, shares []float64, visit func(cluster []Report, weight float64)) {
	cluster := make([]Report, 3)
	var fill func(device int, weight float64)
	fill = func(device int, weight float64) {
		if device == len(cluster) {
			for _, lots := range [][3]uint64{{0, 1, 2}, {1, 0, 2}, {2, 0, 1}} {
				cluster[0].Lot, cluster[1].Lot, cluster[2].Lot = lots[0], lots[1], lots[2]
				visit(cluster, weight/3)
			}
			return
		}
		for d, share := range shares {
			if device == 0 {
				share = 1
			}
			for chunks, chance := range m.Received[1:] {
				cluster[device] = Report{Chunks: chunks + 1, Deficit: Deficit(d)}
				fill(device+1, weight*share*chance)
			}
		}
	}
	fill(0, 1)
}

// assertReproduces checks that the crowd is the same a frame later.
func assertReproduces(t *testing.T, s *Solution) {
	t.Helper()
	m := s.model
	a := Allocation{Frame: m.Frame, Order: s.Order}
	joins := (1 - m.Stay) / 3
	next := []float64{0, joins, joins, joins, 0, 0}
	eachCluster(m, s.shares, func(cluster []Report, weight float64) {
		a.Run(cluster)
		d := cluster[0].Deficit
		next[m.Lattice.Next(d, a.Decodes[0])] += m.Stay * weight * s.shares[d]
	})
	assert.InDeltaSlice(t, next, s.shares, 1e-10)
}

// Each recursion is a contraction, so a function that satisfies it in a full
// enumeration is its one solution.
func TestPaperRuleSatisfiesItsRecursionsInEveryState(t *testing.T) {
	for _, cost := range []Cost{Linear, Quadratic} {
		m := smallModel(cost, Paper)
		s := solve(t, m)
		assertReproduces(t, s)
		a, pricer := Allocation{Frame: m.Frame}, s.NewPricer()
		own, seen := make([]float64, 6), make([]float64, 6)
		var alone, transfer float64
		eachCluster(m, s.shares, func(cluster []Report, weight float64) {
			a.Run(cluster)
			d := cluster[0].Deficit
			v := m.cost(d, a.Decodes[0]) + m.Stay*s.own[m.Lattice.Next(d, a.Decodes[0])]
			w := leastCost(m.Frame, cluster, func(i int, decodes bool) float64 {
				if i == 0 {
					return m.cost(d, decodes) + m.Stay*s.seen[m.Lattice.Next(d, decodes)]
				}
				return m.cost(cluster[i].Deficit, decodes)
			})
			h := m.Stay*s.rivalsAlone + leastCost(m.Frame, cluster[1:], func(i int, decodes bool) float64 {
				return m.cost(cluster[i+1].Deficit, decodes)
			})
			assert.InDelta(t, v+h-w, pricer.Transfers(cluster)[0], 1e-10)
			own[d] += weight * v
			seen[d] += weight * w
			alone += weight * s.shares[d] * h
			transfer += weight * s.shares[d] * (v + h - w)
		})
		assert.InEpsilonSlice(t, own, []float64(s.own), 1e-10)
		assert.InEpsilonSlice(t, seen, []float64(s.seen), 1e-10)
		assert.InEpsilon(t, alone, s.rivalsAlone, 1e-10)
		assert.InEpsilon(t, transfer, s.MeanTransfer, 1e-10)
	}
}

func TestPivotRuleSatisfiesItsRecursionInEveryState(t *testing.T) {
	for _, cost := range []Cost{Linear, Quadratic} {
		m := smallModel(cost, Pivot)
		s := solve(t, m)
		assert.True(t, s.Settled)
		assertReproduces(t, s)
		a, pricer := Allocation{Frame: m.Frame, Order: s.Order}, s.NewPricer()
		q := func(r Report, decodes bool) float64 {
			return m.cost(r.Deficit, decodes) + m.Stay*s.net[m.Lattice.Next(r.Deficit, decodes)]
		}
		net, mean := make([]float64, 6), 0.0
		eachCluster(m, s.shares, func(cluster []Report, weight float64) {
			a.Run(cluster)
			transfer := leastCost(m.Frame, cluster[1:], func(i int, decodes bool) float64 { return q(cluster[i+1], decodes) }) -
				q(cluster[1], a.Decodes[1]) - q(cluster[2], a.Decodes[2])
			assert.InDelta(t, transfer, pricer.Transfers(cluster)[0], 1e-10)
			net[cluster[0].Deficit] += weight * (q(cluster[0], a.Decodes[0]) - transfer)
			mean += weight * s.shares[cluster[0].Deficit] * transfer
		})
		assert.InDeltaSlice(t, net, []float64(s.net), 1e-9)
		assert.InEpsilon(t, mean/(1-m.Stay), s.MeanTransfer, 1e-10)
	}
}

func TestTheBandedPivotSolutionIsAFixedPointWithoutACap(t *testing.T) {
	for _, m := range []Model{paperModel(pivot, nineSlots), paperModel(pivot, churning, quadratic)} {
		s := solve(t, m)
		assert.Empty(t, s.Order)
		for d, v := range s.stepNet()[:s.exactTo()] {
			assert.InDelta(t, s.net[d], v+s.pivotOffset(), 1e-6)
		}
	}
}
