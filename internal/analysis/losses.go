package analysis

import (
	"github.com/d2dlab/d2dlab/mechanism"
)

// lossCounts counts lost blocks as results.Losses divides them.
type lossCounts struct {
	unavoidable, wrongDevice, needless, collided, d2dLoss, shortOfRank, killed int64
}

// attribute sets a cluster's frame beside Algorithm 1 on the same true states,
// and gives each lost block the first cause that fits.
func (a *Analysis) attribute(members []int32, medium []broadcast) {
	a.reports = a.reports[:0]
	for _, i := range members {
		r := &a.rows[i]
		a.reports = append(a.reports, mechanism.Report{Chunks: r.b2dReceived, Deficit: r.before})
	}
	a.allocation.Run(a.reports)
	able := func(r *row) bool { return r.b2dReceived+a.b.Slots >= a.b.Chunks }
	// Algorithm 1 has so many able devices give up, none with a deficit above the highest.
	var givers int64
	var highest mechanism.Deficit
	for n, i := range members {
		if r := &a.rows[i]; a.allocation.Decodes[n] {
			a.tally.idealDecoded++
		} else if able(r) {
			givers, highest = givers+1, max(highest, r.before)
		}
	}
	var rightly, others int64
	losses := &a.tally.losses
	for _, i := range members {
		r := &a.rows[i]
		if r.decoded {
			continue
		}
		intact, collided := offered(r, medium)
		switch short := a.b.Chunks - r.b2dReceived; {
		case r.frame == a.cast[r.device].Killed:
			losses.killed++
		case r.d2dReceived >= short:
			losses.shortOfRank++
		case !able(r):
			losses.unavoidable++
		case r.before <= highest && rightly < givers:
			rightly++
		case intact >= short:
			losses.d2dLoss++
		case intact+collided >= short:
			losses.collided++
		default:
			others++
		}
	}
	wrong := min(others, givers-rightly)
	losses.unavoidable += rightly
	losses.wrongDevice += wrong
	losses.needless += others - wrong
}

// offered counts the others' broadcasts that did not collide, and the slots in
// which one of them did.
func offered(r *row, medium []broadcast) (intact, collided int) {
	lastSlot := -1
	for _, b := range medium {
		switch {
		case b.sender == r.device:
		case !b.collided:
			intact++
		case int(b.slot) != lastSlot:
			collided, lastSlot = collided+1, int(b.slot)
		}
	}
	return intact, collided
}
