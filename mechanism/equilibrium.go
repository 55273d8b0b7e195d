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

// negligibleShare of the crowd may lie in the margin of an uncapped grid.
const negligibleShare = 1e-11

// widestMargin is the most points that a grid keeps above the crowd. The values past its end are known, so more
// would change nothing.
const widestMargin = 1 << 16

// belowMargin is the last deficit before the margin, which is the upper half of a small grid.
func belowMargin(top Deficit) Deficit { return max(top/2, top-widestMargin) }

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
	crowd := m.NewcomerMax + 2*m.Lattice.Block + Deficit(min(reach, maxPoints))
	return m.Lattice.Clamp(crowd + min(crowd, widestMargin))
}

// equilibrium returns the share of the crowd at each deficit when Algorithm 1
// allocates. Without a cap it doubles the grid until its margin is empty.
func (s *Solution) equilibrium(w *bandSolver) ([]float64, error) {
	m := &s.model
	// above[d] is the share with a deficit above d: the tail keeps small shares precise.
	var above []float64
	for top := s.firstTop(); ; top = m.Lattice.Clamp(2 * top) {
		if m.fits(top) {
			above = append(above, make([]float64, int(top)+1-len(above))...)
		}
		if !m.fits(top) || !s.newton(w, above) {
			return nil, fmt.Errorf("%w: deficits up to %.0f in steps of 1/%d are too many values for the solver; "+
				"give qoe.target fewer digits, or use a lower qoe.deficit_cap or churn.stay",
				ErrUnsolvable, m.Lattice.Blocks(top), m.Lattice.Block)
		}
		if top == m.Lattice.Cap || above[belowMargin(top)] < negligibleShare {
			break
		}
	}
	shares, previous := above, 1.0
	for d, tail := range above {
		tail = min(max(tail, 0), previous)
		shares[d], previous = previous-tail, tail
	}
	return shares, nil
}

// newton leaves its iterates unclipped. Each then has the right mean deficit,
// which is what carries a steep front across the grid in few steps.
func (s *Solution) newton(w *bandSolver, above []float64) (converged bool) {
	m := &s.model
	changes := make([]float64, len(above))
	steps := 12 + min(2000, maxTotalEffort/(m.effort(Deficit(len(above)))+50*float64(len(above))))
	near := false
	for range int(steps) {
		residual := 0.0
		for d := range above {
			changes[d] = s.imbalance(above, Deficit(d))
			residual = max(residual, math.Abs(changes[d]))
		}
		s.record("equilibrium", residual)
		// A step squares the error, so one more from nearby leaves only rounding.
		if near || residual < 1e-15 {
			return true
		}
		near = residual < 1e-12
		w.solve(changes, m.Lattice.Target, m.Lattice.Block-m.Lattice.Target, func(d Deficit) equation {
			return s.linearise(above, d, changes[d])
		})
		for d, change := range changes {
			above[d] = flushToZero(above[d] + change)
		}
	}
	return false
}

// sources gives the shares that a frame can take above d. A device ends there if it fails and was above
// d less the target, or if it decodes and was above d plus the rest of a block.
func (s *Solution) sources(above []float64, d Deficit) (low, high float64) {
	l := &s.model.Lattice
	low, high = 1, above[min(int(d+l.Block-l.Target), len(above)-1)]
	if d >= l.Target {
		low = above[d-l.Target]
	}
	return low, high
}

// imbalance is how much a frame would change the share above d. Nobody is above the top.
func (s *Solution) imbalance(above []float64, d Deficit) float64 {
	if int(d) == len(above)-1 {
		return 0
	}
	stay := s.model.Stay
	low, high := s.sources(above, d)
	next := (1-stay)*s.model.newcomersAbove(d) + stay*(s.failure.failing(low)+high-s.failure.failing(high))
	return next - above[d]
}

// linearise is a row of Newton's system.
func (s *Solution) linearise(above []float64, d Deficit, imbalance float64) equation {
	if int(d) == len(above)-1 {
		return equation{}
	}
	low, high := s.sources(above, d)
	e := equation{up: s.model.Stay * (1 - s.failure.chance.at(high)), rhs: imbalance}
	if d >= s.model.Lattice.Target {
		e.down = s.model.Stay * s.failure.chance.at(low)
	}
	return e
}
