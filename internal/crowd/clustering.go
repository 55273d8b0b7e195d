package crowd

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/movement"
	"github.com/d2dlab/d2dlab/node/wire"
)

// neighbourhood knows who is within reach of whom in one frame.
type neighbourhood interface {
	// advance moves on to a time. Only those who are given need be found from then on.
	advance(at movement.Tick, members []*Member)
	neighbours(m, n *Member) bool
	// near calls visit with at least all neighbours of a member.
	near(m *Member, visit func(*Member))
}

// clustering keeps clusters of mutual neighbours, and changes them as little as it can.
type clustering struct {
	neighbourhood
	b *blueprint.Blueprint
	// clusters has the members of each in the order in which they joined. free lists the empty ones.
	clusters [][]*Member
	free     []wire.Cluster
	in       []*Member
}

func newClustering(b *blueprint.Blueprint) *clustering {
	c := &clustering{b: b, clusters: make([][]*Member, 1), neighbourhood: &contacts{trace: b.Movement.Trace}}
	if b.Movement.Trace.HasPositions() {
		c.neighbourhood = &grid{Movement: &b.Movement, cells: map[[2]int64][]*Member{}}
	}
	return c
}

func (c *clustering) place(k wire.Block, present []*Member) {
	c.in = c.in[:0]
	for _, m := range present {
		if m.In(k) {
			c.in = append(c.in, m)
		} else if m.Final()+1 == k {
			// It keeps its Cluster, to send its last status there.
			c.leave(m)
		}
	}
	c.advance(c.b.TickOf(k), c.in)
	for cluster := range c.clusters {
		for i := len(c.clusters[cluster]) - 1; i > 0; i-- {
			if m := c.clusters[cluster][i]; !c.fits(m, wire.Cluster(cluster)) {
				c.leave(m)
				c.found(m)
			}
		}
	}
	for _, m := range c.in {
		if m.First == k {
			c.found(m)
		}
	}
	for _, m := range c.in {
		if len(c.clusters[m.Cluster]) == 1 {
			c.join(m)
		}
	}
}

// fits reports whether a member is a neighbour of all the others in a cluster.
func (c *clustering) fits(m *Member, cluster wire.Cluster) bool {
	return !slices.ContainsFunc(c.clusters[cluster], func(n *Member) bool { return n != m && !c.neighbours(m, n) })
}

func (c *clustering) leave(m *Member) {
	members := slices.DeleteFunc(c.clusters[m.Cluster], func(n *Member) bool { return n == m })
	if c.clusters[m.Cluster] = members; len(members) == 0 {
		c.free = append(c.free, m.Cluster)
	}
}

// found gives a member a cluster of its own.
func (c *clustering) found(m *Member) {
	if last := len(c.free) - 1; last >= 0 {
		m.Cluster, c.free = c.free[last], c.free[:last]
	} else {
		m.Cluster, c.clusters = wire.Cluster(len(c.clusters)), append(c.clusters, nil)
	}
	c.clusters[m.Cluster] = append(c.clusters[m.Cluster], m)
}

// join takes a lone member to the largest cluster that it fits, and among equals to the one with the lowest number.
func (c *clustering) join(m *Member) {
	var best wire.Cluster
	c.near(m, func(n *Member) {
		size, record := len(c.clusters[n.Cluster]), len(c.clusters[best])
		if n != m && size < c.b.PerCluster && (size > record || size == record && n.Cluster < best) && c.fits(m, n.Cluster) {
			best = n.Cluster
		}
	})
	if best > 0 {
		c.leave(m)
		m.Cluster, c.clusters[best] = best, append(c.clusters[best], m)
	}
}
