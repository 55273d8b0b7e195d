// Package mechanism is the mathematics of paying devices to cooperate: deficits,
// the optimal allocation of a frame's slots, the mean-field equilibrium, the
// transfers, and an audit of whether they make honesty pay.
//
// It assumes a large field and a lossless D2D medium, and does no I/O.
package mechanism

import (
	"errors"
	"fmt"
	"math"
)

// Deficit is how far a device lags its target, in steps of a [Lattice].
type Deficit int64

// Lattice is the set of deficits that a target of Target/Block can produce.
type Lattice struct {
	// Target and Block are the target's numerator and denominator: a deficit
	// gains Target steps in each frame, and loses Block steps for a decoded block.
	Target, Block Deficit
	// Cap is the largest deficit, or 0 for none.
	Cap Deficit
}

// Next is the deficit after a frame that began at d.
func (l Lattice) Next(d Deficit, decoded bool) Deficit {
	if decoded {
		d -= l.Block
	}
	return l.Clamp(d + l.Target)
}

// Clamp is the deficit nearest to d that a device can have.
func (l Lattice) Clamp(d Deficit) Deficit {
	if l.Cap > 0 {
		d = min(d, l.Cap)
	}
	return max(d, 0)
}

// Blocks is d in blocks, the unit that users see.
func (l Lattice) Blocks(d Deficit) float64 { return float64(d) / float64(l.Block) }

// Cost is how a deficit turns into a frame's cost.
type Cost string

// The cost functions.
const (
	Linear    Cost = "linear"
	Quadratic Cost = "quadratic"
)

// Of is the cost of ending a frame with a deficit of so many blocks.
func (c Cost) Of(blocks float64) float64 {
	if c == Quadratic {
		return blocks * blocks
	}
	return blocks
}

// Rule is a way to work out transfers.
type Rule string

const (
	// Paper pays V + H − W̃: an amount the size of a lifetime, worked out anew in
	// each frame. It is not truthful.
	Paper Rule = "paper"
	// Pivot pays, in each frame, what the device's presence saves its rivals.
	Pivot Rule = "pivot"
	// Observed is Pivot, but pays by the frame as it turned out and not as it was
	// reported. A device then bears all the harm that it does, by any means.
	Observed Rule = "observed"
)

// Frame is what one frame asks and allows.
type Frame struct {
	// Chunks is how many a device needs, and Slots how many broadcasts fit.
	Chunks, Slots int
}

// Model is a crowd of clusters, all alike.
type Model struct {
	Frame
	// Devices is the size of a cluster.
	Devices int
	// Received[e] is the chance that a device gets e chunks by B2D.
	Received []float64
	Lattice  Lattice
	Cost     Cost
	// Stay is the chance that a device stays another frame.
	Stay float64
	// Newcomers start uniformly between these two deficits, both included.
	NewcomerMin, NewcomerMax Deficit
	Rule                     Rule
}

// ErrUnsolvable marks a valid model that [Solve] cannot take: one in which
// nobody leaves, or whose lattice is past the limit of size.
var ErrUnsolvable = errors.New("the equilibrium cannot be solved")

const maxDevices = 256

func (m *Model) check() error {
	total := 0.0
	for _, p := range m.Received {
		total += math.Abs(p)
	}
	l := m.Lattice
	switch {
	case m.Devices < 1 || m.Devices > maxDevices || m.Chunks < 1 || m.Slots < 0:
		return fmt.Errorf("mechanism: need 1 to %d devices, a chunk or more, and no negative slots", maxDevices)
	case !(math.Abs(total-1) < 1e-9):
		return errors.New("mechanism: the chances in Received must add up to 1")
	case l.Target < 1 || l.Target > l.Block || l.Cap < 0:
		return errors.New("mechanism: the lattice needs 0 < Target ≤ Block and no negative cap")
	case m.NewcomerMin < 0 || m.NewcomerMin > m.NewcomerMax:
		return errors.New("mechanism: need 0 ≤ NewcomerMin ≤ NewcomerMax")
	case m.Cost != Linear && m.Cost != Quadratic, m.Rule != Paper && m.Rule != Pivot && m.Rule != Observed:
		return fmt.Errorf("mechanism: unknown cost %q or rule %q", m.Cost, m.Rule)
	case !(m.Stay >= 0 && m.Stay <= 1):
		return errors.New("mechanism: Stay must be between 0 and 1")
	case m.Stay == 1:
		return fmt.Errorf("%w: when nobody leaves, a lifetime's cost has no end; set churn.stay below 1", ErrUnsolvable)
	}
	return nil
}

// cost is the cost of a frame that began at d.
func (m *Model) cost(d Deficit, decoded bool) float64 {
	return m.Cost.Of(m.Lattice.Blocks(m.Lattice.Next(d, decoded)))
}

// harm is what losing its block adds to the frame's cost of a device at d.
func (m *Model) harm(d Deficit) float64 {
	l := m.Lattice
	lost, kept := l.Next(d, false), l.Next(d, true)
	if m.Cost == Quadratic {
		return l.Blocks(lost-kept) * l.Blocks(lost+kept)
	}
	return l.Blocks(lost - kept)
}

// newcomersAbove is the share of newcomers that start above d.
func (m *Model) newcomersAbove(d Deficit) float64 {
	if d >= m.Lattice.Clamp(m.NewcomerMax) {
		return 0
	}
	return min(1, float64(m.NewcomerMax-d)/float64(m.NewcomerMax-m.NewcomerMin+1))
}

// BestDelivery is the delivery ratio of Algorithm 1, which no allocation beats.
// It depends on the frame, the cluster's size and Received alone.
func (m *Model) BestDelivery() float64 { return 1 - newGiveUpLaw(m, m.Devices, m.Received).failure() }

// Payment is the part of a frame's transfer that is paid in that frame.
func (m *Model) Payment(transfer float64) float64 {
	if m.Rule == Paper {
		return transfer * (1 - m.Stay)
	}
	return transfer
}
