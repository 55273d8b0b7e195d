package blueprint

import (
	"math"
	"sort"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Movement is a recorded crowd, and how the run lies in it.
type Movement struct {
	// Trace is nil without one.
	Trace       *movement.Trace
	Start, Unit time.Duration
	// Range is how many metres apart neighbours may be.
	Range      float64
	Clustering Clustering
}

// Clustering is how the people of a trace form clusters before each frame.
type Clustering string

// The ways to form them.
const (
	// Keep lets members leave, and lone devices join.
	Keep Clustering = "keep"
	// Merge also makes one of two clusters that fit together.
	Merge Clustering = "merge"
	// Regroup forms all clusters anew.
	Regroup Clustering = "regroup"
)

// TickOf is the trace's time at the start of frame k.
func (b *Blueprint) TickOf(k wire.Block) movement.Tick {
	m := &b.Movement
	return movement.Tick(math.Round(min(float64(m.Start+b.Begin(k-1))*movement.TicksPerUnit/float64(m.Unit), 1<<62)))
}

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
