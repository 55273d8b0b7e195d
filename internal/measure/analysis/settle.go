package analysis

import (
	"cmp"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// rowMaker turns the evidence of each frame into rows, and hands them to the consumers.
type rowMaker struct {
	b       *blueprint.Run
	code    *code.Code
	checks  *checks
	devices crowd.Slots[device]
	// rows and clusters are those of the current frame.
	rows     []row
	clusters []cluster
	// sums are those of the row that is being handed on.
	sums sums

	ranker    *ranker
	baseline  baseline
	pricing   *pricing
	causes    *causeFinder
	consumers []consumer
}

// device is what is kept of one from frame to frame.
type device struct {
	past carryOver
	// measured is set by its first row after the warm-up.
	measured bool
	loneLink *link.Line[wire.Block]
}

// carryOver is what carries over from a device's last row.
type carryOver struct {
	cluster wire.Cluster
	life    uint32
	deficit mechanism.Deficit
}

func newRowMaker(b *blueprint.Run, c *checks, o Options) (*rowMaker, error) {
	decoder, err := rlc.NewDecoder(b.Chunks, 0)
	if err != nil {
		return nil, err
	}
	prices, err := newPricing(b.Model, o.Equilibrium)
	if err != nil {
		return nil, err
	}
	ranks := &ranker{chunks: b.Chunks, decoder: decoder, checks: c}
	a := &rowMaker{
		b: b, code: b.Coding(), checks: c, clusters: make([]cluster, b.Clusters+1),
		ranker: ranks, baseline: newBaseline(b.Model), pricing: prices,
		causes:    &causeFinder{b: b.Model, code: b.Coding(), ranker: ranks, allocation: b.Allocation()},
		consumers: []consumer{newTally(b.Model, prices), newTable(o.Frames, b.Lattice), newViewers(o.Devices, b.Model)},
	}
	if b.Cell > 0 {
		a.causes.cell = newCell(b)
		a.consumers = append(a.consumers, a.causes.cell)
	}
	if o.Ledger != nil {
		a.consumers = append(a.consumers, newLedger(o.Ledger, b.Model, prices))
	}
	if o.Rows != nil {
		a.consumers = append(a.consumers, rowFunc{each: o.Rows})
	}
	if o.Plots {
		a.consumers = append(a.consumers, newPlotter(b.Model, prices.typical), &timeline{b: b.Model, ranker: ranks})
	}
	if o.Story {
		a.consumers = append(a.consumers, newStory(b.Model, ranks))
	}
	return a, nil
}

// settle must be given each frame in turn, those of the warm-up too.
func (a *rowMaker) settle(f *frame, present []*crowd.Member, isLast bool) error {
	a.makeRows(f, present)
	if a.causes.cell != nil {
		a.causes.cell.begin(f.number)
	}
	if f.number <= a.b.Warmup {
		return nil
	}
	for n := range a.clusters {
		if c := &a.clusters[n]; len(c.rows) > 0 {
			a.settleCluster(c)
		}
	}
	for i := range a.rows {
		r := &a.rows[i]
		a.sums = sumsOf(r, a.b.Model)
		r.sums = &a.sums
		for _, c := range a.consumers {
			c.addRow(r)
		}
	}
	for i := 0; !isLast && i < len(a.rows); i++ {
		if m := a.rows[i].member; m.Final() == f.number {
			a.endDevice(m, a.b.Measured())
		}
	}
	return a.flush()
}

func (a *rowMaker) makeRows(f *frame, present []*crowd.Member) {
	k := f.number
	for n, air := range f.media {
		a.clusters[n] = cluster{rows: a.clusters[n].rows[:0], air: air, collisions: a.markCollisions(air)}
	}
	// The clusters point into the rows, which must therefore not move.
	a.rows = slices.Grow(a.rows[:0], len(present))
	for _, m := range present {
		if !m.In(k) {
			continue
		}
		if k == m.First {
			a.devices.Reset(m)
		}
		d := a.devices.Of(m)
		a.rows = append(a.rows, row{
			evidence: &f.devices[m.Slot], member: m, frame: k, device: m.Device,
			first: !d.measured, leaves: m.Final() == k && (k < a.b.Frames || m.Killed > 0),
			alone: a.baseline.traffic(m, k, d),
		})
		r := &a.rows[len(a.rows)-1]
		d.measured = k > a.b.Warmup
		a.decode(r, &d.past, f)
		a.clusters[r.cluster].rows = append(a.clusters[r.cluster].rows, r)
	}
	for n := range a.clusters {
		a.checks.countD2D(a.b.Model, &a.clusters[n])
	}
	if f.overrun.Load() {
		a.checks.overrunFrames++
	}
}

// settleCluster fills in what a row owes to the others.
func (a *rowMaker) settleCluster(c *cluster) {
	for _, r := range c.rows {
		r.size = len(c.rows)
	}
	a.pricing.price(c)
	a.causes.find(c)
	for _, consumer := range a.consumers {
		consumer.addCluster(c)
	}
}

func (a *rowMaker) endDevice(m *crowd.Member, measured wire.Block) {
	for _, c := range a.consumers {
		c.endDevice(m, measured)
	}
}

func (a *rowMaker) flush() (err error) {
	for _, c := range a.consumers {
		err = cmp.Or(err, c.flush())
	}
	return err
}

// markCollisions applies the medium's rule to the broadcasts that share a slot, and counts the slots lost.
func (a *rowMaker) markCollisions(air []broadcast) (collisions int64) {
	slices.SortFunc(air, func(x, y broadcast) int {
		return cmp.Or(cmp.Compare(x.Slot, y.Slot), cmp.Compare(x.Start, y.Start))
	})
	lastCollision, lastShared := -1, -1
	for i := 1; i < len(air); i++ {
		first, second := &air[i-1], &air[i]
		switch slot := int(second.Slot); {
		case first.Slot != second.Slot:
		case medium.CollisionWindow(a.b.CollisionWindow).Collide(&first.Broadcast, &second.Broadcast):
			if slot != lastCollision {
				lastCollision = slot
				collisions++
			}
		case slot != lastShared:
			lastShared = slot
			a.checks.sharedSlots++
		}
	}
	return collisions
}

// decode works out whether a device got its block, and its deficit.
func (a *rowMaker) decode(r *row, past *carryOver, f *frame) {
	missing := r.cluster == 0
	if missing {
		r.cluster, r.life, r.ownDeficit = past.cluster, past.life, past.deficit
	}
	r.before = past.deficit
	r.newLife = r.frame == r.member.First || r.life != past.life
	if r.newLife {
		r.before = r.ownDeficit
	}
	if a.b.CollisionWindow > 0 {
		r.dropCollided(f.media[r.cluster], a.b.Chunks)
	}
	r.b2dReceived, r.d2dReceived = len(r.b2d)/a.b.Chunks, len(r.heard)
	if r.told {
		r.b2dReceived = min(r.b2dReceived, max(r.b2dReceived-int(r.b2dBorderline), int(r.outcome.B2DReceived)))
		r.d2dReceived = min(r.d2dReceived, max(r.d2dReceived-int(r.d2dBorderline), int(r.outcome.D2DReceived)))
	}
	killed := r.frame == r.member.Killed
	r.decoded = !killed && r.b2dReceived+r.d2dReceived >= a.b.Chunks && a.ranker.of(r, r.d2dReceived) == a.b.Chunks
	r.deficit = a.b.Lattice.Next(r.before, r.decoded)
	*past = carryOver{r.cluster, r.life, r.deficit}
	a.checks.compare(r, missing, killed)
}
