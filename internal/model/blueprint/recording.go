package blueprint

import (
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Movement is a recorded crowd, and how the run lies in it.
type Movement struct {
	// Trace is nil unless the crowd is recorded.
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
func (b *Crowd) TickOf(k wire.Block) movement.Tick {
	m := &b.Movement
	return movement.Tick(math.Round(min(float64(m.Start+b.Begin(k-1))*movement.TicksPerUnit/float64(m.Unit), 1<<62)))
}
