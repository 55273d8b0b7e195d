package mechanism

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// curve is a value function of a device's own deficit, on the solution's grid.
type curve []float64

// distance is the largest relative change from one curve to another.
func distance(from, to curve) float64 {
	change := 0.0
	for d, v := range to {
		change = max(change, math.Abs(v-from[d])/max(1, math.Abs(v)))
	}
	return change
}

// at reads the curve. Past the grid a device never gives up, and its value
// follows the asymptote. A nil curve is zero on the grid.
func (s *Solution) at(c curve, d Deficit) float64 {
	top, value := s.top(), 0.0
	if c != nil {
		value = c[min(d, top)]
	}
	if d > top {
		return value + s.asymptote(d) - s.asymptote(top)
	}
	return value
}

// asymptote is, up to a constant, the discounted cost of a deficit too large to
// reach zero or to rank below a rival's.
func (s *Solution) asymptote(d Deficit) float64 {
	m := &s.model
	blocks, lifetime := m.Lattice.Blocks(d), 1/(1-m.Stay)
	if m.Cost == Linear {
		return blocks * lifetime
	}
	drift := m.Lattice.Blocks(m.Lattice.Target) - 1 + s.failure.chance.at(0)
	return blocks*blocks*lifetime + 2*drift*blocks*lifetime*lifetime
}

// costToGo is this frame's cost plus the discounted curve, for a frame that began at d.
func (s *Solution) costToGo(c curve, d Deficit, decoded bool) float64 {
	m := &s.model
	return m.cost(d, decoded) + m.Stay*s.at(c, m.Lattice.Next(d, decoded))
}

// worthOn is what a block is worth, by a curve, to a device at d.
func (s *Solution) worthOn(c curve, d Deficit) float64 {
	return s.costToGo(c, d, false) - s.costToGo(c, d, true)
}

// solveCurve solves a system in which a deficit falls with a decoded block, and rises with a lost one. It
// reuses a curve's memory, unless that is nil.
func (s *Solution) solveCurve(w *bandSolver, into curve, equationAt func(Deficit) equation) curve {
	if into == nil {
		into = make(curve, len(s.shares))
	}
	w.solve(into, s.model.Lattice.Block-s.model.Lattice.Target, s.model.Lattice.Target, equationAt)
	return into
}

// policy gives a device's chance of failure at a deficit, and an extra cost that it bears there.
type policy func(Deficit) (failure, extra float64)

// evaluate is the discounted cost of a policy.
func (s *Solution) evaluate(w *bandSolver, into curve, follow policy) curve {
	return s.solveCurve(w, into, func(d Deficit) equation {
		p, extra := follow(d)
		frame := p*s.costToGo(nil, d, false) + (1-p)*s.costToGo(nil, d, true)
		return equation{up: s.model.Stay * p, down: s.model.Stay * (1 - p), rhs: frame + extra}
	})
}

// mean is the expectation of f over the crowd.
func (s *Solution) mean(f func(Deficit) float64) float64 {
	sum := 0.0
	for d, share := range s.shares {
		if share > 0 {
			sum += share * f(Deficit(d))
		}
	}
	return sum
}

// rivalsCost is the rivals' summed cost in one frame when each runs this chance of failure.
func (s *Solution) rivalsCost(r failureChance, order queue) (cost float64) {
	for d, failure := range r.each(s.shares, order) {
		cost += s.shares[d] * (s.model.cost(d, true) + failure*s.model.harm(d))
	}
	return float64(s.model.Devices-1) * cost
}

// solvePaper finds H and W̃, by policy iteration on the one choice in W̃: to give
// up, or to let the rival who is next in line do so.
func (s *Solution) solvePaper(w *bandSolver) {
	s.rivalsAlone = s.rivalsCost(s.failureAlone, s.byHarm()) / (1 - s.model.Stay)
	choose := s.seenPolicy()
	s.seen = s.own
	const rounds = 200
	var spare curve
	for round := range rounds {
		next := s.evaluate(w, spare, choose)
		change := distance(s.seen, next)
		if round > 0 {
			spare = s.seen
		}
		s.seen = next
		s.record("values", change)
		if change < 1e-11 {
			return
		}
	}
	s.Settled = false
}

// seenPolicy chooses whether the device or a rival gives up, by W̃ as it is at each call. The extra cost is that of the
// rivals.
func (s *Solution) seenPolicy() policy {
	byHarm := s.byHarm()
	base, substitutes := s.rivalsCost(s.failureAfterVolunteer, byHarm), s.substitutes(byHarm)
	return func(d Deficit) (failure, extra float64) {
		worth := s.worthOn(s.seen, d)
		cheaper := substitutes[sort.Search(len(substitutes)-1, func(i int) bool { return substitutes[i].harm >= worth })]
		return s.failure.chance.at(1) - cheaper.chanceBelow, base + cheaper.harmBelow
	}
}

// byHarm lists the deficits in the order of giving up that costs least. It is
// Algorithm 1's, except that a device near a cap has little left to lose.
func (s *Solution) byHarm() queue {
	if s.top() != s.model.Lattice.Cap {
		return s.queue
	}
	order := s.explicitQueue()
	slices.SortStableFunc(order, func(a, b Deficit) int { return cmp.Compare(s.model.harm(a), s.model.harm(b)) })
	return order
}

// substitute is a rival who would give up in the device's place. chanceBelow and
// harmBelow sum the chance and the expected harm of all cheaper stand-ins.
type substitute struct{ harm, chanceBelow, harmBelow float64 }

// substitutes lists one entry for each distinct harm, and a last entry that holds only the sums.
func (s *Solution) substitutes(byHarm queue) []substitute {
	var list []substitute
	var next substitute
	behind, chance := 1.0, s.failure.chance.at(1)
	for place := range s.shares {
		d := byHarm.at(place)
		if s.shares[d] == 0 {
			continue
		}
		next.harm = s.model.harm(d)
		if len(list) == 0 || list[len(list)-1].harm != next.harm {
			list = append(list, next)
		}
		behind -= s.shares[d]
		after := s.failure.chance.at(behind)
		next.chanceBelow += chance - after
		next.harmBelow += (chance - after) * next.harm
		chance = after
	}
	return append(list, next)
}
