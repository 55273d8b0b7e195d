package crowd

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// scripted is a crowd that starts in its clusters, and that only events change.
type scripted struct{ b *blueprint.Crowd }

func (s scripted) list() []Member {
	members := make([]Member, 0, s.b.Starting())
	for cluster := wire.Cluster(1); int(cluster) <= s.b.Clusters; cluster++ {
		for range s.b.SizeOf(cluster) {
			members = append(members, Member{Role: node.Role{First: 1, Last: s.b.Frames}, Entry: cluster})
		}
	}
	return members
}

func (scripted) arrive(*Roster, wire.Block) []*Member { return nil }

func (scripted) newPlacement(r *Roster) Placement { return &scriptedPlacement{roster: r} }

var nobody movement.Person

func (scripted) person(*Member) *movement.Person { return &nobody }

// survey takes as typical the size of the median device's cluster in the first frame. The largest size is the most
// devices that the script could put in one cluster.
func (s scripted) survey(r *Roster, c *blueprint.Census) float64 {
	b := s.b
	first, gained, devices := make([]int, b.Clusters), make([]int, b.Clusters), 0
	for i := range r.known {
		if m := &r.known[i]; m.First == 1 {
			first[m.Entry-1]++
			devices++
		}
	}
	for _, e := range b.Events {
		if e.Cluster > 0 {
			gained[e.Cluster-1]++
		}
	}
	for n := range gained {
		c.Largest = max(c.Largest, b.SizeOf(wire.Cluster(n+1))+gained[n])
	}
	slices.Sort(first)
	for passed, n := 0, 0; 2*passed < devices; n++ {
		c.Typical, passed = first[n], passed+first[n]
	}
	c.Typical = max(c.Typical, 1)
	return 0
}

// scriptedPlacement keeps devices where they entered, unless the script moves them or they are shuffled.
type scriptedPlacement struct {
	roster *Roster
	dealt  []*Member
}

func (p *scriptedPlacement) Place(k wire.Block) bool {
	b, events := p.roster.b, p.roster.events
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
