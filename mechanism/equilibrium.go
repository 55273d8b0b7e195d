package mechanism

import (
	"fmt"
	"math"
)

// The limits of the lattice: its points, the memory and arithmetic of one banded
// solve, and the arithmetic of all of them.
const (
	maxPoints      = 1 << 22
	maxBandCells   = 1 << 25
	maxBandEffort  = 1 << 31
	maxTotalEffort = 1 << 34
)

// negligibleShare of the crowd may lie in the upper half of an uncapped grid.
const negligibleShare = 1e-11

// effort counts the arithmetic of one banded solve.
func (m *Model) effort(top Deficit) float64 {
	return float64(top) * float64(m.Lattice.Target) * float64(max(m.Lattice.Block-m.Lattice.Target, 1))
}

func (m *Model) fits(top Deficit) bool {
	band := min(m.Lattice.Target, m.Lattice.Block-m.Lattice.Target)
	return top <= maxPoints && top*band <= maxBandCells && m.effort(top) <= maxBandEffort
}

// firstTop guesses the grid from how far deficits drift in a lifetime: the
// crowd's on average, and in a long tail those that never have to give up.
func (s *Solution) firstTop() Deficit {
	m := &s.model
	drift := func(failure float64) float64 {
		return max(float64(m.Lattice.Target)-float64(m.Lattice.Block)*(1-failure), 0) / (1 - m.Stay)
	}
	reach := max(1.5*drift(1-s.Delivery), -math.Log(negligibleShare/2)*drift(s.failure.chance.at(0)))
	return m.Lattice.Clamp(2 * (m.NewcomerMax + 2*m.Lattice.Block + Deficit(min(reach, maxPoints))))
}

// equilibrium returns the share of the crowd at each deficit when Algorithm 1
// allocates. Without a cap it doubles the grid until the top half is empty.
func (s *Solution) equilibrium() ([]float64, error) {
	m := &s.model
	// above[d] is the share with a deficit above d: the tail keeps small shares precise.
	var above []float64
	for top := s.firstTop(); ; top = m.Lattice.Clamp(2 * top) {
		if m.fits(top) {
			above = append(above, make([]float64, int(top)+1-len(above))...)
		}
		if !m.fits(top) || !s.newton(above) {
			return nil, fmt.Errorf("%w: deficits up to %.0f in steps of 1/%d are past the limit of the lattice; "+
				"give qoe.target fewer digits, or use a lower qoe.deficit_cap or churn.stay",
				ErrUnsolvable, m.Lattice.Blocks(top), m.Lattice.Block)
		}
		if top == m.Lattice.Cap || above[top/2] < negligibleShare {
			break
		}
	}
	shares := make([]float64, len(above))
	previous := 1.0
	for d, tail := range above {
		tail = min(max(tail, 0), previous)
		shares[d], previous = previous-tail, tail
	}
	return shares, nil
}

// newton leaves its iterates unclipped. Each then has the right mean deficit,
// which is what carries a steep front across the grid in few steps.
func (s *Solution) newton(above []float64) (converged bool) {
	m := &s.model
	w := newWalk(len(above), m.Lattice.Target, m.Lattice.Block-m.Lattice.Target)
	steps := 12 + min(2000, maxTotalEffort/(m.effort(Deficit(len(above)))+50*float64(len(above))))
	near := false
	for range int(steps) {
		residual := s.linearise(above, w)
		s.record("equilibrium", residual)
		// A step squares the error, so one more from nearby leaves only rounding.
		if near || residual < 1e-15 {
			return true
		}
		near = residual < 1e-12
		w.solve()
		for d, change := range w.rhs {
			above[d] = flush(above[d] + change)
		}
	}
	return false
}

// linearise loads w with Newton's system, and returns the largest residual. A
// device ends above d if it was above d−rise and fails, or above d+fall and does not.
func (s *Solution) linearise(above []float64, w *walk) float64 {
	m := &s.model
	stay, top := m.Stay, len(above)-1
	worst := 0.0
	for d := range top {
		low, high := 1.0, above[min(d+w.rise, top)]
		w.down[d] = 0
		if d >= w.fall {
			low = above[d-w.fall]
			w.down[d] = stay * s.failure.chance.at(low)
		}
		w.up[d] = stay * (1 - s.failure.chance.at(high))
		next := (1-stay)*m.newcomersAbove(Deficit(d)) + stay*(s.failure.failing(low)+high-s.failure.failing(high))
		w.rhs[d] = next - above[d]
		worst = max(worst, math.Abs(w.rhs[d]))
	}
	w.down[top], w.up[top], w.rhs[top] = 0, 0, 0
	return worst
}
