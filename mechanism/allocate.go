package mechanism

import (
	"cmp"
	"slices"
)

// Report is a device's state at the start of a frame, as it tells it.
type Report struct {
	Chunks  int
	Deficit Deficit
	// Lot is a random number. Among equals, the lower lot goes first.
	Lot uint64
}

// Order says who gives up first: the device whose deficit indexes the lowest
// value, then the lowest deficit. Deficits past its end take its last value.
// The empty Order is therefore Algorithm 1's.
type Order []float64

func (o Order) compare(a, b Deficit) int {
	if last := Deficit(len(o) - 1); last >= 0 {
		if c := cmp.Compare(o[min(a, last)], o[min(b, last)]); c != 0 {
			return c
		}
	}
	return cmp.Compare(a, b)
}

// Turn is a run of slots given to one device.
type Turn struct {
	// Device is an index into the reports.
	Device, Slots int
	// Phase is 1, 2 or 3.
	Phase int
}

// Allocation shares out one frame's slots by Algorithm 1, which minimises the
// cluster's cost for every convex increasing cost without a cap. Set Frame and, if
// needed, Order; then call [Allocation.Run] for each frame.
type Allocation struct {
	Frame Frame
	Order Order
	// Turns are the broadcasts, in order, and Decodes tells for each report
	// whether that device ends with enough chunks. Run overwrites both.
	Turns   []Turn
	Decodes []bool

	// queue holds the reports' indices, in the order of giving up.
	queue []int
	pool  pool
}

// Run allocates the slots of a frame.
func (a *Allocation) Run(reports []Report) {
	f := a.Frame
	a.queue, a.pool = a.queue[:0], pool{}
	for i, r := range reports {
		a.queue = append(a.queue, i)
		a.pool = f.join(a.pool, r.Chunks, 1)
	}
	// Phases 1 and 2 go by lot alone, so that who hears what does not hang on deficits.
	byLot := func(i, j int) int { return cmp.Compare(reports[i].Lot, reports[j].Lot) }
	slices.SortFunc(a.queue, byLot)
	a.Turns = a.Turns[:0]
	left := f.Slots
	givers, feasible := f.givers(a.pool)
	grant := func(phase int, canFinish bool, chunks func(held int) int) {
		for _, i := range a.queue {
			held := reports[i].Chunks
			if n := min(left, chunks(held)); n > 0 && canFinish == (feasible && f.able(held)) {
				a.Turns = append(a.Turns, Turn{Device: i, Slots: n, Phase: phase})
				left -= n
			}
		}
	}
	grant(1, false, func(held int) int { return held })
	grant(2, true, f.free)
	slices.SortStableFunc(a.queue, func(i, j int) int { return a.Order.compare(reports[i].Deficit, reports[j].Deficit) })
	grant(3, true, func(int) int { return f.kept() })

	a.Decodes = slices.Grow(a.Decodes[:0], len(reports))[:len(reports)]
	for _, i := range a.queue {
		able := f.able(reports[i].Chunks)
		a.Decodes[i] = able && givers == 0
		if able && givers > 0 {
			givers--
		}
	}
}

// heard is how many chunks reach a device from the others.
func (a *Allocation) heard(device int) int {
	n := 0
	for _, t := range a.Turns {
		if t.Device != device {
			n += t.Slots
		}
	}
	return n
}

// pool sums up a cluster's chunks. It alone fixes how many must give up.
type pool struct {
	// free counts the chunks that can be sent at no cost to their holders.
	free int
	// able counts the devices that enough slots could bring to a full block.
	able int
}

// kept is how many chunks a device must keep to itself in order to finish.
func (f Frame) kept() int { return max(f.Chunks-f.Slots, 0) }

func (f Frame) able(held int) bool { return held >= f.kept() }

func (f Frame) free(held int) int {
	if f.able(held) {
		return held - f.kept()
	}
	return held
}

// join adds to a pool count devices that each hold so many chunks. A count of -1 takes one out.
func (f Frame) join(p pool, held, count int) pool {
	p.free += count * f.free(held)
	if f.able(held) {
		p.able += count
	}
	return p
}

// enough is the number of free chunks from which nobody needs to give up.
func (f Frame) enough() int { return min(f.Slots, f.Chunks) }

// givers is how many able devices lose their block. That is all of them only
// where nobody can finish.
func (f Frame) givers(p pool) (n int, feasible bool) {
	if p.able == 0 || p.free+p.able*f.kept() < f.Chunks {
		return p.able, false
	}
	if p.free >= f.enough() {
		return 0, true
	}
	return (f.enough() - p.free + f.kept() - 1) / f.kept(), true
}
