package mechanism

import (
	"math"
	"slices"
)

// solvePivot finds J, an honest device's net cost to go, and the worth of a
// block at each deficit.
func (s *Solution) solvePivot(w *bandSolver) {
	s.netInDeficitOrder(w)
	s.updateWorth()
	if !slices.IsSorted(s.worth) {
		s.settleOrder()
	}
	// Worth fixes J up to a constant, which one step of its recursion gives.
	level := (s.stepNet()[0] + s.pivotOffset() - s.net[0]) / (1 - s.model.Stay)
	for d := range s.net {
		s.net[d] += level
	}
}

// netInDeficitOrder solves for J − J(0), supposing that worth grows with deficit.
// A device's payments then do not change at the margin, so the steps of J follow
// a banded system of their own.
func (s *Solution) netInDeficitOrder(w *bandSolver) {
	m, top := &s.model, s.top()
	// Each point holds the share of the crowd from there up, until its equation has been asked for.
	s.net = slices.Clone(s.shares)
	for d := top - 1; d > 0; d-- {
		s.net[d] += s.net[d+1]
	}
	s.solveCurve(w, s.net, func(d Deficit) (e equation) {
		if d == 0 {
			return e
		}
		// follow adds one outcome, and returns its weight on the step where it lands.
		follow := func(decoded bool, chance float64) float64 {
			e.rhs += chance * (s.costToGo(nil, d, decoded) - s.costToGo(nil, d-1, decoded))
			if to := m.Lattice.Next(d, decoded); to > top || to == m.Lattice.Next(d-1, decoded) {
				return 0
			}
			return m.Stay * chance
		}
		p := s.failure.chance.at(s.net[d])
		up := follow(false, p)
		down := follow(true, 1-p)
		return equation{up: up, down: down, rhs: e.rhs}
	})
	for d := range top {
		s.net[d+1] += s.net[d]
	}
}

// updateWorth irons out dips that come only from the end of the grid, or from
// rounding, which could decide who gives up differently on another machine.
func (s *Solution) updateWorth() {
	s.worth = slices.Grow(s.worth[:0], len(s.shares))
	previous := 0.0
	for d := range s.top() + 1 {
		worth := s.worthOn(s.net, d)
		if worth < previous && (worth > previous*(1-1e-8) || d > s.exactTo()) {
			worth = previous
		}
		s.worth = append(s.worth, worth)
		previous = worth
	}
}

// stepNet applies J's recursion once, leaving out its constant term: the device
// bears the lesser of its own block's worth and that of the rival next in line.
func (s *Solution) stepNet() curve {
	next := make(curve, len(s.net))
	behind, paid, chance := 1.0, 0.0, s.failure.chance.at(1)
	for place := range s.shares {
		d := s.queue.at(place)
		next[d] = s.costToGo(s.net, d, true) + chance*s.worth[d] + paid
		if s.shares[d] > 0 {
			behind -= s.shares[d]
			after := s.failure.chance.at(behind)
			paid += (chance - after) * s.worth[d]
			chance = after
		}
	}
	return next
}

// rivalsLoss is the worth of the blocks that the rivals lose in a frame at this chance of failure.
func (s *Solution) rivalsLoss(r failureChance) (loss float64) {
	for d, failure := range r.each(s.shares, s.queue) {
		loss += s.shares[d] * failure * s.worth[d]
	}
	return float64(s.model.Devices-1) * loss
}

func (s *Solution) pivotOffset() float64 {
	return s.rivalsLoss(s.failureAfterVolunteer) - s.rivalsLoss(s.failureAlone)
}

// settleOrder handles worth that does not grow with deficit, as near a cap. The
// order of giving up then shapes the crowd, which shapes the order, so both run
// forward together. Where the cap holds much of the crowd, no strict order
// reproduces itself and J circles a point: it is then averaged and frozen, and
// the crowd is the one that the frozen order makes.
func (s *Solution) settleOrder() {
	const tolerance, maxEffort = 1e-12, 1 << 25
	steps := int(min(1e4+40/(1-s.model.Stay), maxEffort/float64(len(s.shares))))
	average := make(curve, len(s.net))
	s.Settled, s.queue = false, s.explicitQueue()
	s.reorder()
	for step := 1; step <= steps && !s.Settled; step++ {
		change := max(s.advanceNet(), s.stepCrowd())
		s.Settled = change < tolerance
		if step&(step-1) == 0 || s.Settled {
			s.record("order", change)
		}
		for d, v := range s.net {
			average[d] += (v - average[d]) / float64(max(step-steps/2, 1))
		}
	}
	if !s.Settled {
		s.net = average
		s.reorder()
		for step := 0; step < steps && s.stepCrowd() > tolerance; {
			step++
		}
		s.record("order", distance(s.net, subtractFirst(s.stepNet())))
	}
	s.Order = s.worth
}

// advanceNet moves J − J(0) on by one step, and returns how far.
func (s *Solution) advanceNet() float64 {
	previous := s.net
	s.net = subtractFirst(s.stepNet())
	s.reorder()
	return distance(previous, s.net)
}

func (s *Solution) reorder() {
	s.updateWorth()
	slices.SortFunc(s.queue, Order(s.worth).compare)
}

func subtractFirst(c curve) curve {
	for d := len(c) - 1; d >= 0; d-- {
		c[d] -= c[0]
	}
	return c
}

// stepCrowd moves the crowd on by a frame, and returns the largest change of a share.
func (s *Solution) stepCrowd() float64 {
	m, top := &s.model, s.top()
	next := make([]float64, len(s.shares))
	for i, p := range s.failure.ofEach(s.shares, s.queue) {
		d, stays := Deficit(i), m.Stay*s.shares[i]
		next[min(m.Lattice.Next(d, false), top)] += stays * p
		next[m.Lattice.Next(d, true)] += stays * (1 - p)
		next[d] += (1 - m.Stay) * (m.newcomersAbove(d-1) - m.newcomersAbove(d))
	}
	change := 0.0
	for d, share := range next {
		change = max(change, math.Abs(share-s.shares[d]))
		s.shares[d] = flushToZero(share)
	}
	return change
}
