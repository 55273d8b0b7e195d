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
func (a *Analysis) attribute(members []int32, air []broadcast) {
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
		switch {
		case r.frame == r.member.Killed:
			losses.killed++
		case a.wouldDecode(r, members, air, asHeard):
			losses.shortOfRank++
		case !able(r):
			losses.unavoidable++
		case r.before <= highest && rightly < givers:
			rightly++
		case a.wouldDecode(r, members, air, withoutLoss):
			losses.d2dLoss++
		case a.wouldDecode(r, members, air, withoutCollisions):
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

// hindsight is what a device is supposed to have heard.
type hindsight int

const (
	asHeard hindsight = iota
	withoutLoss
	withoutCollisions
)

// wouldDecode reports whether a device would have had its block over a large field.
func (a *Analysis) wouldDecode(r *row, members []int32, air []broadcast, h hindsight) bool {
	intact, collided := offered(r, air)
	heard := [...]int{asHeard: r.d2dReceived, withoutLoss: intact, withoutCollisions: intact + collided}[h]
	if r.b2dReceived+heard < a.b.Chunks {
		return false
	}
	// A recoded chunk can only repeat what its sender holds, so counting is not enough.
	return !a.b.Recode || a.largeFieldRank(r, members, air, h) == a.b.Chunks
}

// offered counts the others' broadcasts that did not collide, and the slots in
// which one of them did.
func offered(r *row, air []broadcast) (intact, collided int) {
	lastSlot := -1
	for _, b := range air {
		switch {
		case b.Sender == r.device:
		case !b.Collided:
			intact++
		case int(b.Slot) != lastSlot:
			collided, lastSlot = collided+1, int(b.Slot)
		}
	}
	return intact, collided
}
