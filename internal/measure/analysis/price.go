package analysis

import (
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
)

// pricing works out the transfers of a run, and what they come to.
type pricing struct {
	b          *blueprint.Model
	equilibria blueprint.Equilibria
	// typical is the equilibrium of a typical cluster. It is nil in a run without transfers.
	typical *mechanism.Solution
	// whole means that every row so far has a transfer.
	whole bool
	fee   float64
	// pricers are by the size of a cluster. That of a size that cannot be solved is nil.
	pricers map[int]*mechanism.Pricer
	reports []mechanism.Report
	heard   []int
}

func newPricing(b *blueprint.Model, equilibria blueprint.Equilibria) (p *pricing, err error) {
	p = &pricing{b: b, equilibria: equilibria, pricers: map[int]*mechanism.Pricer{}}
	if equilibria != nil {
		p.typical, err = equilibria(b.Census.Typical)
		p.whole, p.fee = true, Fee(b, equilibria)
	}
	return p, err
}

// price works out the transfers of a cluster's reports, by the equilibrium of its size.
// A device that makes no report gets nothing, and nor does one that is alone.
func (p *pricing) price(c *cluster) {
	if p.equilibria == nil {
		return
	}
	size := len(c.rows)
	pricer, known := p.pricers[size]
	if !known && size > 1 {
		if solution, err := p.equilibria(size); err == nil {
			pricer = solution.NewPricer()
		}
		p.pricers[size], p.whole = pricer, p.whole && pricer != nil
	}
	p.reports = p.reports[:0]
	for _, r := range c.rows {
		r.priced = pricer != nil || size == 1
		if r.reported {
			p.reports = append(p.reports,
				mechanism.Report{Chunks: int(r.reportedChunks), Deficit: r.reportedDeficit, Lot: p.b.Lot(r.device, r.frame)})
		}
	}
	if pricer == nil {
		return
	}
	var transfers []float64
	if p.b.Rule == mechanism.Observed {
		transfers = pricer.Observe(p.reports, p.usefulHeard(c))
	} else {
		transfers = pricer.Transfers(p.reports)
	}
	for _, r := range c.rows {
		if r.reported {
			r.transfer, transfers = transfers[0], transfers[1:]
		}
	}
}

// usefulHeard counts, for each device that reported, the broadcasts of others that the
// monitor saw intact. Beyond the chunks that it reported, a sender can only repeat.
func (p *pricing) usefulHeard(c *cluster) []int {
	all := 0
	p.heard = p.heard[:0]
	for _, r := range c.rows {
		intact := 0
		for _, b := range c.air {
			if b.Sender == r.device && !b.Collided {
				intact++
			}
		}
		if r.reported {
			useful := min(intact, int(r.reportedChunks))
			all, p.heard = all+useful, append(p.heard, -useful)
		}
	}
	for i := range p.heard {
		p.heard[i] += all
	}
	return p.heard
}

// payment is what a device is really paid for a transfer.
func (p *pricing) payment(transfer float64) float64 {
	return (&mechanism.Model{Stay: p.b.Stay, Rule: p.b.Rule}).Payment(transfer)
}

func (p *pricing) fees(s *sums) float64 { return float64(s.entries) * p.fee }

// expectedFees is what the devices on trial in an audit would pay on average. They are few and begin few lives,
// so chance in the fees that they really paid would hide all that a cheat gains.
func (p *pricing) expectedFees(s *sums) float64 {
	entries := float64(s.reports) * (1 - p.b.Stay)
	if p.b.Movement.Trace != nil {
		// Each person of a recording pays on coming, however soon they go.
		entries += float64(s.firstReports) * p.b.Stay
	}
	return entries * p.fee
}

// money gives a cohort's mean payment in a frame, and its net cost: cost plus entry fees, less the payment.
// Both are nil without transfers.
func (p *pricing) money(c *cohort) (paid, net *float64) {
	if !p.whole {
		return nil, nil
	}
	paid = new(p.payment(c.mean(c.transfer)))
	fees := p.fees(&c.sums)
	if c.name == blueprint.TrialLabel {
		fees = p.expectedFees(&c.sums)
	}
	return paid, new(c.mean(c.cost+fees) - *paid)
}
