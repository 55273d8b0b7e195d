package blueprint

import (
	"sort"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Mobility is how devices change clusters between frames.
type Mobility string

// The kinds of mobility.
const (
	Still   Mobility = "none"
	Shuffle Mobility = "shuffle"
)

// Census is what is known of the crowd before it is played.
type Census struct {
	// Known counts the devices that the scenario or its trace names. Random arrivals take the numbers after them.
	Known int
	// Peak is the most devices that need room at once, and Largest the most in one cluster.
	// Random arrivals pass them less than once in 10⁸ frames.
	Peak, Largest int
	// Typical is the size of cluster that one equilibrium must stand for.
	Typical int
	// MeanStay is in frames.
	MeanStay float64
}

// SizeOf is how many devices a cluster starts with, before any join.
func (b *Blueprint) SizeOf(cluster wire.Cluster) int {
	switch {
	case b.Movement.Trace != nil:
		return 0
	case b.Sizes != nil:
		return b.Sizes[cluster-1]
	}
	return b.PerCluster
}

// WithoutEventsFrom is the same run as it would have gone, had the script ended before frame k.
func (b *Blueprint) WithoutEventsFrom(k wire.Block) *Blueprint {
	kept := sort.Search(len(b.Events), func(i int) bool { return b.Events[i].Frame >= k })
	twin := *b
	twin.Events, twin.Withheld = b.Events[:kept], b.Events[kept:]
	return &twin
}
