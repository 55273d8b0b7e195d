package analysis

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node/wire"
)

// loners works out, row by row, how the same devices would fare if none shared.
type loners struct {
	b          *blueprint.Blueprint
	chunkBytes int
	// byLink is empty for a link that no device has.
	byLink []blueprint.Lone
}

// loneLink is a second copy of a device's B2D link, on which it goes alone. Only links on which chunks can be
// late need one. A mean over the whole recording would be wrong for a run that sees just a tunnel, or none.
type loneLink struct {
	queue link.Queue[wire.Block]
	loss  link.Loss
}

func newLoners(b *blueprint.Blueprint) loners {
	l := loners{b: b, chunkBytes: b.FrameBytes(wire.B2DChunk), byLink: make([]blueprint.Lone, len(b.Links))}
	forecast := b.Forecast()
	for n := range b.Links {
		if b.Links[n].Weight > 0 {
			l.byLink[n] = forecast.Lone(n)
		}
	}
	return l
}

// estimated reports whether some link's figure comes from a sample, and not from an exact law.
func (l *loners) estimated() bool {
	return slices.ContainsFunc(l.byLink, func(lone blueprint.Lone) bool { return lone.Late })
}

// traffic must be asked about each of a device's frames in turn, those of the warm-up too.
func (l *loners) traffic(m *crowd.Member, k wire.Block, d *device) blueprint.Traffic {
	lone := &l.byLink[m.Link]
	t := blueprint.Traffic{Sent: float64(lone.Send)}
	switch {
	case m.CutOff(k) || m.Killed == k:
		if d.loneLink != nil {
			d.loneLink.queue.Clear()
		}
	case lone.Late:
		t.Decoded = l.b.DecodeChance(l.carry(m, k, d))
	default:
		t.Decoded = lone.Delivery
	}
	return t
}

// carry sends block k over the device's lone link, and counts the chunks that arrive in time.
func (l *loners) carry(m *crowd.Member, k wire.Block, d *device) (inTime int) {
	if d.loneLink == nil {
		d.loneLink = &loneLink{}
		d.loneLink.queue, d.loneLink.loss = crowd.Downlink[wire.Block](l.b, m)
	}
	own := d.loneLink
	for range l.byLink[m.Link].Send {
		own.queue.Push(l.b.Begin(k-1), l.chunkBytes, k)
	}
	// This pass returns no error.
	_ = own.queue.Release(l.b.Begin(k), func(_ time.Duration, block wire.Block) (bool, error) {
		arrived := !own.loss.Drops()
		if arrived && block == k {
			inTime++
		}
		return arrived, nil
	})
	return inTime
}
