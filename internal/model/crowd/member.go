// Package crowd works out who is there in each frame, on what link, and in which
// cluster. It holds only those who are present, so a run can let any number pass.
package crowd

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Member is one device: when it is there, and what the scenario holds for it.
type Member struct {
	node.Role
	// Killed is the frame in whose middle it dies, or 0. The device is not told.
	Killed wire.Block
	// Cluster is where it is to be in the frame last placed, and Attached where its
	// link really is. Both are 0 while it only waits for its first block.
	Cluster, Attached wire.Cluster
	// Entry is its first cluster, unless a trace decides.
	Entry wire.Cluster
	// Slot is a small index that no other member has at the same time. It is the member's place in [Slots].
	Slot int32
	// Link indexes the blueprint's links. Label indexes the blueprint's behaviours from 1, with a trial's behaviour
	// after them, and is 0 for an honest device.
	Link, Label int32
	// Person indexes the people of the trace, if there is one, and Position is theirs in the frame last placed.
	Person  int32
	present bool
	// Portion is the device's part of the block that was last dealt.
	Portion  Portion
	Position movement.Position
	outages  []blueprint.Event
}

// Final is the last frame that has a row for the device.
func (m *Member) Final() wire.Block {
	if m.Killed > 0 {
		return m.Killed
	}
	return m.Last
}

// In reports whether frame k has a row for the device.
func (m *Member) In(k wire.Block) bool { return k >= m.First && k <= m.Final() }

// Served reports whether the server sends the device block k. It learns of a
// kill only after it has sent the next block.
func (m *Member) Served(k wire.Block) bool {
	return m.In(k) || m.Killed > 0 && k == m.Killed+1 && k <= m.Last
}

// CutOff reports whether the device's B2D link is down while block k is sent.
func (m *Member) CutOff(k wire.Block) bool {
	return slices.ContainsFunc(m.outages, func(e blueprint.Event) bool { return k >= e.Frame && k-e.Frame < e.Frames })
}

// TraceStart is how far into its link's trace the device is at time zero.
func (m *Member) TraceStart(b *blueprint.Crowd) time.Duration {
	l := &b.Links[m.Link]
	if l.Trace == nil || l.TraceStart != blueprint.RandomStart {
		return max(l.TraceStart, 0)
	}
	random := b.Draws(draw.TraceStart, m.Device)
	return time.Duration(random.Below(l.Trace.Length().Milliseconds())) * time.Millisecond
}

// Downlink starts a device's B2D link, which all engines share.
func Downlink[P any](b *blueprint.Crowd, m *Member) link.Line[P] {
	return link.NewLine[P](&b.Links[m.Link].Impairment, b.Draws(draw.B2DLoss, m.Device),
		b.Draws(draw.B2DJitter, m.Device), m.TraceStart(b))
}

// Slots holds a value for each member, side by side in memory. The zero value is empty.
type Slots[T any] struct{ pages [][]T }

const pageSlots = 64

// Reset zeroes a member's value, and must come before [Slots.Of].
func (s *Slots[T]) Reset(m *Member) *T {
	for int(m.Slot) >= len(s.pages)*pageSlots {
		s.pages = append(s.pages, make([]T, pageSlots))
	}
	value := s.Of(m)
	*value = *new(T)
	return value
}

// Of is a member's value.
func (s *Slots[T]) Of(m *Member) *T {
	return &s.pages[uint32(m.Slot)/pageSlots][uint32(m.Slot)%pageSlots]
}
