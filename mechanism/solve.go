package mechanism

import (
	"iter"
	"slices"
)

// Solution is a model's mean-field equilibrium, with the value functions that
// its rule needs. It is safe for concurrent use.
type Solution struct {
	// Delivery, MeanDeficit (in blocks) and MeanCost are per device and frame.
	Delivery, MeanDeficit, MeanCost float64
	// MeanTransfer is per lifetime under either rule.
	MeanTransfer float64
	// ClusterValue is the mean of Ŵ, a cluster's discounted cost.
	ClusterValue float64
	// Order is who gives up first. It is empty where that is the lowest deficit.
	Order Order
	// Settled is false if the iteration was still moving when it stopped. The
	// last step of Trace then says by how much.
	Settled bool
	Trace   []Step

	model Model
	// failure is a device's. failureAlone is a rival's without that device, and
	// failureAfterVolunteer a rival's when that device always gives up first.
	failure, failureAlone, failureAfterVolunteer failureChance
	shares, failures                             []float64
	queue                                        queue
	// own is V, seen is W̃ and net is J, each averaged over the frame's draws.
	own, seen, net curve
	// rivalsAlone is the mean of H.
	rivalsAlone float64
	worth       []float64
}

// queue lists a grid's deficits in the order of giving up. It is nil where that is from the lowest up.
type queue []Deficit

func (q queue) at(place int) Deficit {
	if q == nil {
		return Deficit(place)
	}
	return q[place]
}

// explicitQueue spells the solution's queue out, so that it can be sorted.
func (s *Solution) explicitQueue() queue {
	q := make(queue, len(s.shares))
	for place := range q {
		q[place] = s.queue.at(place)
	}
	return q
}

// Step is one iteration of the solver.
type Step struct {
	// Stage is "equilibrium", "values" or "order".
	Stage    string
	Residual float64
}

// Solve finds the equilibrium of a model.
func Solve(m Model) (*Solution, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	m.Received = slices.Clone(m.Received)
	giveUps := newGiveUpLaw(&m, m.Devices, m.Received)
	chances := giveUps.byRivalsBehind()
	s := &Solution{Delivery: 1 - giveUps.failure(), Settled: true, model: m, failure: newFailureChance(chances)}
	s.failureAlone, s.failureAfterVolunteer = s.failure, s.failure
	if m.Devices > 1 {
		s.failureAlone = newFailureChance(newGiveUpLaw(&m, m.Devices-1, m.Received).byRivalsBehind())
		s.failureAfterVolunteer = newFailureChance(chances[:m.Devices-1])
	}
	var err error
	w := &bandSolver{}
	if s.shares, err = s.equilibrium(w); err != nil {
		return nil, err
	}
	s.solveValues(w)

	lifetime := 1 / (1 - m.Stay)
	s.MeanDeficit = s.mean(m.Lattice.Blocks)
	s.MeanCost = s.mean(func(d Deficit) float64 { return m.cost(d, true) + s.failures[d]*m.harm(d) })
	s.ClusterValue = float64(m.Devices) * s.MeanCost * lifetime
	if m.Rule == Paper {
		s.MeanTransfer = s.rivalsAlone + s.mean(func(d Deficit) float64 { return s.own[d] - s.seen[d] })
	} else {
		s.MeanTransfer = (s.rivalsLoss(s.failureAlone) - s.rivalsLoss(s.failure)) * lifetime
	}
	return s, nil
}

func (s *Solution) solveValues(w *bandSolver) {
	s.queue = nil
	if s.model.Rule != Paper {
		s.solvePivot(w)
	}
	s.failures = s.failure.ofEach(s.shares, s.queue)
	s.own = s.evaluate(w, nil, func(d Deficit) (failure, extra float64) { return s.failures[d], 0 })
	if s.model.Rule == Paper {
		s.solvePaper(w)
	}
}

func (s *Solution) top() Deficit { return Deficit(len(s.shares) - 1) }

// exactTo is the largest deficit whose values the end of the grid leaves alone.
func (s *Solution) exactTo() Deficit {
	if s.top() == s.model.Lattice.Cap {
		return s.top()
	}
	return belowMargin(s.top())
}

// widened is the same equilibrium with value functions on twice the grid, or nil
// if it cannot be had. Allocations already follow an Order, so that stays as it is.
func (s *Solution) widened() *Solution {
	top := s.model.Lattice.Clamp(2 * s.top())
	if top == s.top() || !s.model.fits(top) || len(s.Order) > 0 {
		return nil
	}
	wide := *s
	wide.Trace, wide.worth = nil, nil
	wide.shares = make([]float64, top+1)
	copy(wide.shares, s.shares)
	wide.solveValues(&bandSolver{})
	if len(wide.Order) > 0 {
		return nil
	}
	return &wide
}

func (s *Solution) record(stage string, residual float64) {
	s.Trace = append(s.Trace, Step{stage, residual})
}

// Point is the equilibrium at one deficit, averaged over a frame's draws.
type Point struct {
	Deficit Deficit
	// Share is the part of the crowd here, and Risk its chance to lose a block.
	Share, Risk float64
	// Own is V, the device's own discounted cost.
	Own float64
	// Seen is W̃, the cluster's least cost as the device sees it, and RivalsAlone
	// is H. Only the rule [Paper] has them.
	Seen, RivalsAlone float64
	// Net is J, the net cost to go, and Worth is what a block is worth by it.
	// The rule [Paper] has neither.
	Net, Worth float64
}

// Points runs over the deficits from zero up, as far as the crowd reaches.
func (s *Solution) Points() iter.Seq[Point] {
	return func(yield func(Point) bool) {
		for d := range s.exactTo() + 1 {
			p := Point{Deficit: d, Share: s.shares[d], Risk: s.failures[d], Own: s.own[d]}
			if s.model.Rule == Paper {
				p.Seen, p.RivalsAlone = s.seen[d], s.rivalsAlone
			} else {
				p.Net, p.Worth = s.net[d], s.worth[d]
			}
			if !yield(p) {
				return
			}
		}
	}
}
