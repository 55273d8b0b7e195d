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
// follows the asymptote.
func (s *Solution) at(c curve, d Deficit) float64 {
	if top := s.top(); d > top {
		return c[top] + s.asymptote(d) - s.asymptote(top)
	}
	return c[d]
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

// ahead is this frame's cost plus the discounted curve, for a frame that began at d.
func (s *Solution) ahead(c curve, d Deficit, decoded bool) float64 {
	m := &s.model
	return m.cost(d, decoded) + m.Stay*s.at(c, m.Lattice.Next(d, decoded))
}

// worthOn is what a block is worth, by a curve, to a device at d.
func (s *Solution) worthOn(c curve, d Deficit) float64 {
	return s.ahead(c, d, false) - s.ahead(c, d, true)
}

func (s *Solution) newValueWalk() *walk {
	l := s.model.Lattice
	return newWalk(len(s.shares), l.Block-l.Target, l.Target)
}

// evaluate is the discounted cost of a device that fails with the given chance at
// each deficit, and bears an extra cost there if extra is not nil.
func (s *Solution) evaluate(failures, extra []float64) curve {
	w, zero := s.newValueWalk(), make(curve, len(failures))
	for i, p := range failures {
		d := Deficit(i)
		w.up[d], w.down[d] = s.model.Stay*p, s.model.Stay*(1-p)
		w.rhs[d] = p*s.ahead(zero, d, false) + (1-p)*s.ahead(zero, d, true)
		if extra != nil {
			w.rhs[d] += extra[d]
		}
	}
	w.solve()
	return w.rhs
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

func (s *Solution) frameCost(failures []float64) float64 {
	return s.mean(func(d Deficit) float64 { return s.model.cost(d, true) + failures[d]*s.model.harm(d) })
}

// rivalsCost is the rivals' summed cost in one frame when each runs this chance of failure.
func (s *Solution) rivalsCost(r failureChance, queue []Deficit) float64 {
	return float64(s.model.Devices-1) * s.frameCost(r.ofEach(s.shares, queue))
}

// solvePaper finds H and W̃, by policy iteration on the one choice in W̃: to give
// up, or to let the rival who is next in line do so.
func (s *Solution) solvePaper() {
	s.rivalsAlone = s.rivalsCost(s.failureAlone, s.byHarm()) / (1 - s.model.Stay)
	choose := s.seenPolicy()
	s.seen = s.own
	const rounds = 200
	for range rounds {
		next := s.evaluate(choose())
		change := distance(s.seen, next)
		s.seen = next
		s.record("values", change)
		if change < 1e-11 {
			return
		}
	}
	s.Settled = false
}

// seenPolicy gives a function that makes that choice by the present W̃. It returns, for each
// deficit, the device's chance of failure and its rivals' cost. They are valid until its next call.
func (s *Solution) seenPolicy() func() (failures, extra []float64) {
	byHarm := s.byHarm()
	base := s.rivalsCost(s.failureAfterVolunteer, byHarm)
	standIns := s.standIns(byHarm)
	failures, extra := make([]float64, len(s.shares)), make([]float64, len(s.shares))
	return func() ([]float64, []float64) {
		for d := range failures {
			worth := s.worthOn(s.seen, Deficit(d))
			cheaper := standIns[sort.Search(len(standIns)-1, func(i int) bool { return standIns[i].harm >= worth })]
			failures[d] = s.failure.chance.at(1) - cheaper.chanceBelow
			extra[d] = base + cheaper.harmBelow
		}
		return failures, extra
	}
}

// byHarm lists the deficits in the order of giving up that costs least. It is
// Algorithm 1's, except that a device near a cap has little left to lose.
func (s *Solution) byHarm() []Deficit {
	queue := slices.Clone(s.queue)
	if s.top() == s.model.Lattice.Cap {
		slices.SortStableFunc(queue, func(a, b Deficit) int { return cmp.Compare(s.model.harm(a), s.model.harm(b)) })
	}
	return queue
}

// standIn is a rival who would give up in the device's place. chanceBelow and
// harmBelow sum the chance and the expected harm of all cheaper stand-ins.
type standIn struct{ harm, chanceBelow, harmBelow float64 }

// standIns lists them by harm, with a last entry that holds only the sums.
func (s *Solution) standIns(byHarm []Deficit) []standIn {
	var list []standIn
	var next standIn
	behind, chance := 1.0, s.failure.chance.at(1)
	for _, d := range byHarm {
		if s.shares[d] == 0 {
			continue
		}
		next.harm = s.model.harm(d)
		list = append(list, next)
		behind -= s.shares[d]
		after := s.failure.chance.at(behind)
		next.chanceBelow += chance - after
		next.harmBelow += (chance - after) * next.harm
		chance = after
	}
	return append(list, next)
}
