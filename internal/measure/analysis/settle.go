package analysis

import (
	"cmp"
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// row is one device in one frame.
type row struct {
	*evidence
	member *crowd.Member
	// size is that of its cluster.
	size                     int
	frame                    wire.Block
	device                   wire.Device
	b2dReceived, d2dReceived int
	decoded                  bool
	cause                    history.Cause
	// fresh marks the first row of a life.
	fresh           bool
	before, deficit mechanism.Deficit
	transfer        float64
	priced          bool
	// alone is what it would have been sent and have decoded without sharing.
	alone blueprint.Traffic
}

func (r *row) outline() history.Row {
	return history.Row{Frame: r.frame, Device: r.device, Size: r.size, Lost: !r.decoded, Cause: r.cause}
}

// device is what the analysis keeps of one while it is there.
type device struct {
	past     carryOver
	life     life
	viewer   viewer
	loneLink *link.Line[wire.Block]
}

// carryOver is what carries over from a device's last row.
type carryOver struct {
	cluster wire.Cluster
	life    uint32
	deficit mechanism.Deficit
}

// settle turns a frame's evidence into rows, and hands them on.
func (a *Analysis) settle(f *frame) error {
	k := f.number
	a.cell.begin(k)
	for cluster, air := range f.media {
		if collisions := a.markCollisions(air); k > a.b.Warmup {
			a.tally.collisions += collisions
		}
		a.byCluster[cluster] = a.byCluster[cluster][:0]
	}
	a.rows = slices.Grow(a.rows[:0], len(a.roster.Present()))
	for _, m := range a.roster.Present() {
		if m.In(k) {
			a.rows = append(a.rows, row{evidence: &f.devices[m.Slot], member: m, frame: k, device: m.Device})
			r := &a.rows[len(a.rows)-1]
			a.settleDevice(r, f)
			r.alone = a.loners.traffic(m, k, a.devices.Of(m))
			a.byCluster[r.cluster] = append(a.byCluster[r.cluster], int32(len(a.rows)-1))
		}
	}
	if f.overrun.Load() {
		a.checks.overrunFrames++
	}
	for cluster, members := range a.byCluster {
		a.countD2D(members, f.media[cluster])
		if k <= a.b.Warmup || len(members) == 0 {
			continue
		}
		for _, i := range members {
			a.rows[i].size = len(members)
		}
		a.price(members, f.media[cluster])
		a.attribute(members, f.media[cluster])
		if a.plots != nil && cluster > 0 {
			a.considerTimeline(members, f.media[cluster])
			a.stage(k, members, f.media[cluster])
		}
	}
	for i := 0; k > a.b.Warmup && i < len(a.rows); i++ {
		r := &a.rows[i]
		d := a.devices.Of(r.member)
		a.tally.add(r, d.viewer.Blocks == 0, r.member.Final() == k && (k < a.b.Frames || r.member.Killed > 0))
		a.table.add(r)
		if a.options.Rows != nil {
			a.options.Rows(r.outline())
		}
		a.viewers.add(r, &d.viewer)
		a.ledger.add(r, &d.life)
		if a.plots != nil {
			a.plots.add(r)
		}
	}
	for i := 0; k < a.last && i < len(a.rows); i++ {
		if m := a.rows[i].member; m.Final() == k {
			a.writeOut(m)
		}
	}
	return cmp.Or(a.table.flush(), a.ledger.failure(), a.viewers.err)
}

// markCollisions applies the medium's rule to the broadcasts that share a slot, and counts the slots lost.
func (a *Analysis) markCollisions(air []broadcast) (collisions int64) {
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

func (a *Analysis) settleDevice(r *row, f *frame) {
	past, presence := &a.devices.Of(r.member).past, r.member
	missing := r.cluster == 0
	if missing {
		r.cluster, r.life, r.ownDeficit = past.cluster, past.life, past.deficit
	}
	r.before = past.deficit
	r.fresh = r.frame == presence.First || r.life != past.life
	if r.fresh {
		r.before = r.ownDeficit
	}
	if a.b.CollisionWindow > 0 {
		a.dropCollided(r.evidence, f.media[r.cluster])
	}
	r.b2dReceived, r.d2dReceived = len(r.b2d)/a.b.Chunks, len(r.heard)
	if r.told {
		r.b2dReceived = min(r.b2dReceived, max(r.b2dReceived-int(r.b2dBorderline), int(r.outcome.B2DReceived)))
		r.d2dReceived = min(r.d2dReceived, max(r.d2dReceived-int(r.d2dBorderline), int(r.outcome.D2DReceived)))
	}
	killed := r.frame == presence.Killed
	r.decoded = !killed && r.b2dReceived+r.d2dReceived >= a.b.Chunks && a.rank(r, r.d2dReceived) == a.b.Chunks
	r.deficit = a.b.Lattice.Next(r.before, r.decoded)
	*past = carryOver{r.cluster, r.life, r.deficit}
	a.checks.compare(r, missing, killed)
}

// countD2D counts the chunks that a cluster's devices could have heard, that they did, and that the radio
// should have cost.
func (a *Analysis) countD2D(members []int32, air []broadcast) {
	b, c := a.b, &a.checks
	for _, i := range members {
		r := &a.rows[i]
		if r.frame == r.member.Killed {
			continue
		}
		c.d2d.sent += int64(max(len(air)-int(r.d2dSent), 0))
		c.d2d.arrived += int64(r.d2dArrived)
		for _, j := range members {
			if sender := &a.rows[j]; b.Radio != nil && j != i && sender.d2dSent > 0 {
				at := b.TickOf(r.frame)
				from, to := crowd.PersonOf(&b.Crowd, sender.member).At(at), crowd.PersonOf(&b.Crowd, r.member).At(at)
				c.faded += float64(sender.d2dSent) * b.Radio.Loss(to.Distance(from))
			}
		}
	}
}

func (a *Analysis) dropCollided(d *evidence, air []broadcast) {
	kept, n := 0, a.b.Chunks
	for i, heard := range d.heard {
		if !slices.ContainsFunc(air, func(b broadcast) bool { return b.Collided && b.name() == heard }) {
			d.heard[kept] = heard
			copy(d.d2d[kept*n:], d.d2d[i*n:][:n])
			kept++
		}
	}
	d.heard, d.d2d = d.heard[:kept], d.d2d[:kept*n]
}

// rank is that of a device's B2D chunks with the first so many that it heard.
func (a *Analysis) rank(r *row, heard int) int {
	return a.rankOf(r.b2d[:r.b2dReceived*a.b.Chunks], r.d2d[:heard*a.b.Chunks])
}

// rankOf takes lists of chunks, each with their coefficients end to end.
func (a *Analysis) rankOf(lists ...[]byte) int {
	n := a.b.Chunks
	a.decoder.Reset()
	for _, coefficients := range lists {
		for ; len(coefficients) > 0 && a.decoder.Rank() < n; coefficients = coefficients[n:] {
			if _, err := a.decoder.Add(&rlc.Chunk{Coefficients: coefficients[:n]}); err != nil {
				a.checks.damaged++
			}
		}
	}
	return a.decoder.Rank()
}
