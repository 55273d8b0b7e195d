package mechanism

import (
	"cmp"
	"slices"
)

// Pricer works out the transfers of frames. It is not safe for concurrent use.
type Pricer struct {
	s *Solution
	// widest is set once the value functions can be carried no further.
	widest     bool
	allocation Allocation
	// worths[i] is what losing its block costs report i, as the rule counts it.
	worths, transfers []float64
	byWorth           []int
}

// NewPricer returns a pricer for the solution's rule.
func (s *Solution) NewPricer() *Pricer {
	return &Pricer{s: s, allocation: Allocation{Frame: s.model.Frame, Order: s.Order}}
}

// Transfers prices each report of one cluster's frame, as if Algorithm 1 had served them. The result is valid until
// the next call.
func (p *Pricer) Transfers(reports []Report) []float64 {
	p.prepare(reports)
	p.transfers = p.transfers[:0]
	for i := range reports {
		p.transfers = append(p.transfers, p.transfer(reports, i))
	}
	return p.transfers
}

// Observe prices each report under [Observed]: what its rivals would have lost without
// it at the least, minus what they did lose. heard[i] is how many useful broadcasts of
// others the monitor saw for report i. The result is valid until the next call.
func (p *Pricer) Observe(reports []Report, heard []int) []float64 {
	p.prepare(reports)
	a := &p.allocation
	// Those who could not finish lose their block with any device or without it.
	lost := func(i int) float64 {
		if held := reports[i].Chunks; a.Frame.able(held) && held+heard[i] < a.Frame.Chunks {
			return p.worths[i]
		}
		return 0
	}
	all := 0.0
	for _, i := range p.byWorth {
		all += lost(i)
	}
	p.transfers = p.transfers[:0]
	for i := range reports {
		p.transfers = append(p.transfers, p.lossWithout(reports, i)-(all-lost(i)))
	}
	return p.transfers
}

func (p *Pricer) prepare(reports []Report) {
	for _, r := range reports {
		p.extendTo(r.Deficit)
	}
	p.allocation.Run(reports)
	p.worths = p.worths[:0]
	for _, r := range reports {
		p.worths = append(p.worths, p.worth(r.Deficit))
	}
	p.byWorth = append(p.byWorth[:0], p.allocation.queue...)
	slices.SortStableFunc(p.byWorth, func(i, j int) int { return cmp.Compare(p.worths[i], p.worths[j]) })
}

// extendTo extends the value functions up to the deficit d, since a run can go far past where the equilibrium has
// anyone.
func (p *Pricer) extendTo(d Deficit) {
	for d > p.s.exactTo() && !p.widest {
		if wide := p.s.widened(); wide != nil {
			p.s = wide
		} else {
			p.widest = true
		}
	}
}

func (p *Pricer) worth(d Deficit) float64 {
	s := p.s
	if s.model.Rule == Paper {
		return s.model.harm(d)
	}
	top := s.top()
	if d <= top {
		return s.worth[d]
	}
	return s.worth[top] + max(s.worthOn(s.net, d)-s.worthOn(s.net, top), 0)
}

// transfer prices one of the reports that prepare was given.
func (p *Pricer) transfer(reports []Report, device int) float64 {
	s, a := p.s, &p.allocation
	lossWithout := p.lossWithout(reports, device)
	if s.model.Rule != Paper {
		givers, _ := a.Frame.givers(a.pool)
		if !a.Decodes[device] && a.Frame.able(reports[device].Chunks) {
			givers--
		}
		lossWith, _ := p.cheapest(reports, device, givers)
		return lossWithout - lossWith
	}
	// V + H − W̃. The rivals' costs that no choice can change cancel between H and W̃.
	d := reports[device].Deficit
	return s.costToGo(s.own, d, a.Decodes[device]) + lossWithout + s.model.Stay*s.rivalsAlone - p.seen(reports, device)
}

// lossWithout is the least worth that the device's rivals would lose if it were not there.
func (p *Pricer) lossWithout(reports []Report, device int) float64 {
	a := &p.allocation
	givers, _ := a.Frame.givers(a.Frame.join(a.pool, reports[device].Chunks, -1))
	loss, _ := p.cheapest(reports, device, givers)
	return loss
}

// seen is W̃: the device's own cost to go, and the harm to rivals who could finish.
func (p *Pricer) seen(reports []Report, device int) float64 {
	s, a, d := p.s, &p.allocation, reports[device].Deficit
	givers, feasible := a.Frame.givers(a.pool)
	loss, last := p.cheapest(reports, device, givers)
	if !feasible || !a.Frame.able(reports[device].Chunks) {
		return s.costToGo(s.seen, d, false) + loss
	}
	// The device takes the last giver's place if that costs less.
	return s.costToGo(s.seen, d, true) + loss + min(s.worthOn(s.seen, d)-last, 0)
}

// cheapest sums the n lowest worths among the device's rivals who could finish,
// and also returns the last of them.
func (p *Pricer) cheapest(reports []Report, device, n int) (sum, last float64) {
	for _, i := range p.byWorth {
		if n == 0 {
			break
		}
		if i != device && p.allocation.Frame.able(reports[i].Chunks) {
			last = p.worths[i]
			sum += last
			n--
		}
	}
	return sum, last
}
