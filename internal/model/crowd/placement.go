package crowd

import (
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Placement decides the clusters, frame by frame.
type Placement struct {
	b      *blueprint.Crowd
	roster *Roster
	// traced is nil without a trace.
	traced *clustering
	dealt  []*Member
}

// NewPlacement places the members of a roster.
func NewPlacement(r *Roster) *Placement {
	p := &Placement{b: r.b, roster: r}
	if r.b.Movement.Trace != nil {
		p.traced = newClustering(r.b, r.b.Movement.Clustering)
	}
	return p
}

// Place sets the Cluster of all who are in frame k, and reports whether any may have changed.
// It must be called for each frame in turn, once they are admitted.
func (p *Placement) Place(k wire.Block) bool {
	b, events := p.b, p.roster.events
	if p.traced != nil {
		p.traced.place(k, p.roster.Present())
		return true
	}
	from, to := firstEventFrom(events, k), firstEventFrom(events, k+1)
	killedLast := from > 0 && events[from-1].Frame == k-1
	if k > 1 && from == to && !killedLast && b.Mobility == blueprint.Still && !b.Departs {
		return false
	}
	p.dealt = p.dealt[:0]
	for _, m := range p.roster.Present() {
		if m.First == k {
			m.Cluster = m.Entry
		} else if m.In(k) {
			p.dealt = append(p.dealt, m)
		}
	}
	if b.Mobility == blueprint.Shuffle {
		// Those who stay are dealt into one another's places, so clusters keep their sizes.
		random := draw.Seed(b.Seed).Stream(draw.Shuffle, 0, uint64(k))
		for i := len(p.dealt) - 1; i > 0; i-- {
			m, n := p.dealt[i], p.dealt[random.Below(int64(i+1))]
			m.Cluster, n.Cluster = n.Cluster, m.Cluster
		}
	}
	for _, e := range events[from:to] {
		if e.Action == blueprint.Move {
			p.roster.Find(e.Device).Cluster = e.Cluster
		}
	}
	return true
}
