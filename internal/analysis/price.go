package analysis

import "github.com/d2dlab/d2dlab/mechanism"

// price works out the transfers of a cluster's reports, by the equilibrium of its size.
// A device that makes no report gets nothing, and nor does one that is alone.
func (a *Analysis) price(members []int32) {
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
		if r.priced = pricer != nil || size == 1; r.reported {
			a.reports = append(a.reports, mechanism.Report{Chunks: int(r.reportedChunks), Deficit: r.reportedDeficit, Lot: a.b.Lot(r.device, r.frame)})
		}
	}
	if pricer == nil {
		return
	}
	transfers := pricer.Transfers(a.reports)
	for _, i := range members {
		if r := &a.rows[i]; r.reported {
			r.transfer, transfers = transfers[0], transfers[1:]
		}
	}
}
