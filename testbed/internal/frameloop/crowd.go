package frameloop

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Crowd knows which device is in which cluster. Cluster 0 holds those that have
// their B2D link but have not joined yet.
type Crowd struct {
	clusterOf []wire.Cluster
	// members lists each cluster's devices in increasing order.
	members [][]wire.Device
}

// Members lists a cluster's devices. The list is valid until the crowd changes.
func (c *Crowd) Members(cluster wire.Cluster) []wire.Device { return c.members[cluster] }

// ClusterOf is the cluster that a present device is in.
func (c *Crowd) ClusterOf(device wire.Device) wire.Cluster { return c.clusterOf[device] }

func (c *Crowd) add(device wire.Device, cluster wire.Cluster) {
	at, _ := slices.BinarySearch(c.members[cluster], device)
	c.members[cluster] = slices.Insert(c.members[cluster], at, device)
	c.clusterOf[device] = cluster
}

func (c *Crowd) remove(device wire.Device) {
	cluster := c.clusterOf[device]
	at, _ := slices.BinarySearch(c.members[cluster], device)
	c.members[cluster] = slices.Delete(c.members[cluster], at, at+1)
}

// placement is where each device is to be in a frame.
type placement struct {
	clusterOf []wire.Cluster
	dealt     []wire.Device
}

// shuffle deals the devices that stay for frame k into one another's places, so
// clusters keep their sizes.
func (s *placement) shuffle(seed draw.Seed, roster blueprint.Roster, k wire.Block) {
	s.dealt = s.dealt[:0]
	for n := range roster {
		if roster[n].In(k) && roster[n].First < k {
			s.dealt = append(s.dealt, wire.Device(n))
		}
	}
	random := seed.Stream(draw.Shuffle, 0, uint64(k))
	for i := len(s.dealt) - 1; i > 0; i-- {
		a, b := s.dealt[i], s.dealt[random.Below(int64(i+1))]
		s.clusterOf[a], s.clusterOf[b] = s.clusterOf[b], s.clusterOf[a]
	}
}
