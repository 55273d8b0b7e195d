package blueprint

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Crowd is who is there in each frame, on which link, and the rules that their nodes follow.
type Crowd struct {
	node.Rules
	// Warmup is how many of the Frames come first and are not measured.
	Warmup wire.Block
	// Sizes, if set, has the devices of each cluster at the start, in place of PerCluster.
	// With Movement, PerCluster is the most in a cluster, and Clusters the most at once.
	Clusters, PerCluster int
	Sizes                []int
	// Arrivals is how many devices come in a second, on average.
	Arrivals float64
	Movement Movement
	Mobility Mobility
	// Events are in the order of their frames.
	Events     []Event
	Behaviours []Behaviour
	// Groups starts with the devices that are in none. Links has every link that a device can have.
	Groups []Group
	Links  []Link
	Census Census
}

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
	// Typical is the size of cluster for which the equilibrium is solved when only one is.
	Typical int
	// MeanStay is how many frames of the run a device is there for. Lifetime is the mean length of a life, in frames.
	// That follows from churn.stay, unless a recording or the run's end decides it.
	MeanStay, Lifetime float64
	// Mixes means that strangers come and go all the time, so that no cluster keeps its members.
	Mixes bool
	// ShareInWarmup is how much of a crowd that has an end passes before measuring begins.
	ShareInWarmup float64
}

// SizeOf is how many devices a cluster starts with, before any join.
func (b *Crowd) SizeOf(cluster wire.Cluster) int {
	if b.Sizes != nil {
		return b.Sizes[cluster-1]
	}
	return b.PerCluster
}

// Starting is how many devices all clusters start with together.
func (b *Crowd) Starting() (devices int) {
	for cluster := range wire.Cluster(b.Clusters) {
		devices += b.SizeOf(cluster + 1)
	}
	return devices
}

// Measured is how many frames follow the warm-up.
func (b *Crowd) Measured() wire.Block { return b.Frames - b.Warmup }

// Draws is a device's random stream for a purpose.
func (b *Crowd) Draws(purpose draw.Purpose, device wire.Device) draw.Stream {
	return draw.Seed(b.Seed).Stream(purpose, uint64(device), 0)
}

// Middle is when a scripted kill in frame k comes.
func (b *Crowd) Middle(k wire.Block) time.Duration { return b.Begin(k) + b.Frame/2 }
