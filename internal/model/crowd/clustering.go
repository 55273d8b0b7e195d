package crowd

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// neighbourhood knows who is within reach of whom in one frame.
type neighbourhood interface {
	// advance moves on to a time. Until the next call, only the given members need to be found.
	advance(at movement.Tick, members []*Member)
	neighbours(m, n *Member) bool
	// near calls visit with at least all neighbours of a member.
	near(m *Member, visit func(*Member))
}

// clustering forms clusters of mutual neighbours, by a rule.
type clustering struct {
	neighbourhood
	b      *blueprint.Crowd
	roster *Roster
	rule   blueprint.Clustering
	// clusters has the members of each cluster, in the order in which they joined. free lists the empty clusters.
	clusters [][]*Member
	free     []wire.Cluster
	// in lists the members of the frame that is being placed.
	in []*Member
}

func (c *clustering) Place(k wire.Block) bool {
	c.in = c.in[:0]
	for _, m := range c.roster.Present() {
		if m.In(k) {
			c.in = append(c.in, m)
		} else if m.Final()+1 == k {
			// The member keeps its Cluster, since it sends its last status there.
			c.leave(m)
		}
	}
	c.advance(c.b.TickOf(k), c.in)
	switch c.rule {
	case blueprint.Regroup:
		c.regroup()
	case blueprint.Merge:
		c.keep(k)
		c.merge()
	default:
		c.keep(k)
	}
	return true
}

// keep changes the clusters as little as it can: members who have drifted off leave, and lone devices join.
func (c *clustering) keep(k wire.Block) {
	for cluster := range c.clusters {
		for i := len(c.clusters[cluster]) - 1; i > 0; i-- {
			if m := c.clusters[cluster][i]; !c.fits(m, wire.Cluster(cluster)) {
				c.leave(m)
				c.startCluster(m)
			}
		}
	}
	for _, m := range c.in {
		if m.First == k {
			c.startCluster(m)
		}
	}
	for _, m := range c.in {
		if len(c.clusters[m.Cluster]) > 1 {
			continue
		}
		if partner := c.bestPartner(m.Cluster); partner > 0 {
			c.absorb(partner, m.Cluster)
		}
	}
}

// fits reports whether a member is a neighbour of all the others in a cluster.
func (c *clustering) fits(m *Member, cluster wire.Cluster) bool {
	return !slices.ContainsFunc(c.clusters[cluster], func(n *Member) bool { return n != m && !c.neighbours(m, n) })
}

func (c *clustering) leave(m *Member) {
	members := slices.DeleteFunc(c.clusters[m.Cluster], func(n *Member) bool { return n == m })
	c.clusters[m.Cluster] = members
	if len(members) == 0 {
		c.free = append(c.free, m.Cluster)
	}
}

// startCluster gives a member a cluster of its own.
func (c *clustering) startCluster(m *Member) {
	if last := len(c.free) - 1; last >= 0 {
		m.Cluster, c.free = c.free[last], c.free[:last]
	} else {
		m.Cluster, c.clusters = wire.Cluster(len(c.clusters)), append(c.clusters, nil)
	}
	c.clusters[m.Cluster] = append(c.clusters[m.Cluster], m)
}

// merge lets each cluster join others for as long as it fits one.
func (c *clustering) merge() {
	for cluster := range c.clusters {
		for len(c.clusters[cluster]) > 0 {
			other := c.bestPartner(wire.Cluster(cluster))
			if other == 0 {
				break
			}
			c.absorb(wire.Cluster(cluster), other)
		}
	}
}

// bestPartner is the largest other cluster that has room for the given one, and whose members are all neighbours of its
// members. Among equals it is the one with the lowest number. It is 0 if there is none.
func (c *clustering) bestPartner(cluster wire.Cluster) (best wire.Cluster) {
	members := c.clusters[cluster]
	room := c.b.PerCluster - len(members)
	if room == 0 {
		return 0
	}
	c.near(members[0], func(n *Member) {
		size, record := len(c.clusters[n.Cluster]), len(c.clusters[best])
		better := size > record || size == record && n.Cluster < best
		if n.Cluster != cluster && size <= room && better && c.allFit(members, n.Cluster) {
			best = n.Cluster
		}
	})
	return best
}

func (c *clustering) allFit(members []*Member, cluster wire.Cluster) bool {
	return !slices.ContainsFunc(members, func(m *Member) bool { return !c.fits(m, cluster) })
}

// absorb moves all members of one cluster into another.
func (c *clustering) absorb(into, from wire.Cluster) {
	for _, m := range c.clusters[from] {
		m.Cluster = into
	}
	c.clusters[into] = append(c.clusters[into], c.clusters[from]...)
	c.clusters[from] = c.clusters[from][:0]
	c.free = append(c.free, from)
}
