package analysis

import (
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/mechanism"
)

// lossCounts counts lost blocks by cause.
type lossCounts [history.Causes]int64

// causeFinder tells why blocks were lost.
type causeFinder struct {
	b          *blueprint.Model
	code       *code.Code
	ranker     *ranker
	allocation mechanism.Allocation
	reports    []mechanism.Report
	// cell is nil unless b2d.cell is set.
	cell *cell
}

// find compares a cluster's frame with what Algorithm 1 would do from the same true states,
// and gives each lost block the first cause that fits.
func (a *causeFinder) find(c *cluster) {
	a.reports = a.reports[:0]
	held := 0
	for _, r := range c.rows {
		held += r.b2dReceived
		a.reports = append(a.reports, mechanism.Report{Chunks: r.b2dReceived, Deficit: r.before})
	}
	a.allocation.Run(a.reports)
	able := func(r *row) bool { return r.b2dReceived+a.b.Slots >= a.b.Chunks }
	// givingUp counts the devices that enough slots could serve, but that Algorithm 1 has give up.
	// highest is the largest deficit among them.
	var givingUp int64
	var highest mechanism.Deficit
	for n, r := range c.rows {
		if r.idealDecoded = a.allocation.Decodes[n]; !r.idealDecoded && able(r) {
			givingUp, highest = givingUp+1, max(highest, r.before)
		}
	}
	// Over a small field a cluster often has enough chunks and still not the block, which no sharing can mend.
	dependent := !a.code.LargeField && held >= a.b.Chunks && a.ranker.ofLists(a.ranker.held(c)...) < a.b.Chunks
	for _, r := range c.rows {
		switch {
		case r.decoded:
		case r.frame == r.member.Killed:
			r.cause = history.Killed
		case dependent, a.wouldDecode(r, c, asHeard):
			r.cause = history.ShortOfRank
		case !able(r):
			r.cause = history.Unavoidable
		case r.before <= highest && givingUp > 0:
			r.cause, givingUp = history.Unavoidable, givingUp-1
		case a.wouldDecode(r, c, withoutLoss):
			r.cause = history.D2DLoss
		case a.wouldDecode(r, c, withoutCollisions):
			r.cause = history.Collided
		case !a.code.LargeField && r.b2dReceived+r.d2dReceived >= a.b.Chunks:
			r.cause = history.ShortOfRank
		default:
			r.cause = history.Needless
		}
	}
	for _, r := range c.rows {
		// One that should have given up decoded after all, so this device lost its block in that one's place.
		if r.cause == history.Needless && givingUp > 0 {
			r.cause, givingUp = history.WrongDevice, givingUp-1
		}
	}
	a.blameCell(c)
	for _, r := range c.rows {
		r.shortOfSlots = r.cause == history.Unavoidable && held >= a.b.Chunks
	}
}

// assumption says which broadcasts a device is taken to have heard, in asking whether it would have decoded.
type assumption int

const (
	asHeard assumption = iota
	withoutLoss
	withoutCollisions
)

// rankWith is the rank of a device's own chunks with the broadcasts that it is taken to have heard.
func (a *causeFinder) rankWith(r *row, air []broadcast, h assumption) int {
	if h == asHeard {
		return a.ranker.of(r, r.d2dReceived)
	}
	chunks := [][]byte{a.ranker.own(r)}
	for _, b := range air {
		if !b.Collided || h == withoutCollisions {
			chunks = append(chunks, b.coefficients)
		}
	}
	return a.ranker.ofLists(chunks...)
}

// wouldDecode reports whether a device would have had its block. Over a large field it leaves out that
// chunks can be dependent by chance. Over a small one that is the rule, so it goes by the very chunks.
func (a *causeFinder) wouldDecode(r *row, c *cluster, h assumption) bool {
	if !a.code.LargeField {
		return a.rankWith(r, c.air, h) == a.b.Chunks
	}
	intact, collided := offered(r, c.air)
	heard := [...]int{asHeard: r.d2dReceived, withoutLoss: intact, withoutCollisions: intact + collided}[h]
	if r.b2dReceived+heard < a.b.Chunks {
		return false
	}
	// A recoded chunk can only repeat what its sender holds, so counting is not enough.
	return !a.b.Recode || a.largeFieldRank(r, c, h) == a.b.Chunks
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
