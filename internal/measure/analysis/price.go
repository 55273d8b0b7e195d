package analysis

import "github.com/d2dlab/d2dlab/mechanism"

// price works out the transfers of a cluster's reports, by the equilibrium of its size.
// A device that makes no report gets nothing, and nor does one that is alone.
func (a *Analysis) price(members []int32, air []broadcast) {
	if a.options.Equilibrium == nil {
		return
	}
	size := len(members)
	pricer, known := a.pricers[size]
	if !known && size > 1 {
		if solution, err := a.options.Equilibrium(size); err == nil {
			pricer = solution.NewPricer()
		}
		a.pricers[size], a.tally.priced = pricer, a.tally.priced && pricer != nil
	}
	a.reports = a.reports[:0]
	for _, i := range members {
		r := &a.rows[i]
		r.priced = pricer != nil || size == 1
		if r.reported {
			a.reports = append(a.reports,
				mechanism.Report{Chunks: int(r.reportedChunks), Deficit: r.reportedDeficit, Lot: a.b.Lot(r.device, r.frame)})
		}
	}
	if pricer == nil {
		return
	}
	var transfers []float64
	if a.b.Rule == mechanism.Observed {
		transfers = pricer.Observe(a.reports, a.usefulHeard(members, air))
	} else {
		transfers = pricer.Transfers(a.reports)
	}
	for _, i := range members {
		if r := &a.rows[i]; r.reported {
			r.transfer, transfers = transfers[0], transfers[1:]
		}
	}
}

// usefulHeard counts, for each device that reported, the broadcasts of others that the
// monitor saw intact. Beyond the chunks that it reported, a sender can only repeat.
func (a *Analysis) usefulHeard(members []int32, air []broadcast) []int {
	all := 0
	a.heard = a.heard[:0]
	for _, i := range members {
		r, intact := &a.rows[i], 0
		for _, b := range air {
			if b.Sender == r.device && !b.Collided {
				intact++
			}
		}
		if r.reported {
			useful := min(intact, int(r.reportedChunks))
			all, a.heard = all+useful, append(a.heard, -useful)
		}
	}
	for i := range a.heard {
		a.heard[i] += all
	}
	return a.heard
}
