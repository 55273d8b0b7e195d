package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node/wire"
)

// baseline works out, row by row, how the same devices would fare if none shared.
type baseline struct {
	b          *blueprint.Model
	chunkBytes int
	// byLink is empty for a link that no device has.
	byLink []blueprint.Lone
}

func newBaseline(b *blueprint.Model) baseline {
	l := baseline{b: b, chunkBytes: b.PacketBytes(wire.B2DChunk), byLink: make([]blueprint.Lone, len(b.Links))}
	forecast := b.Forecast()
	for n := range b.Links {
		if b.Links[n].Weight > 0 {
			l.byLink[n] = forecast.Lone(n)
		}
	}
	return l
}

// estimated reports whether some link's figure comes from a sample, and not from an exact law.
func (l *baseline) estimated() bool {
	return slices.ContainsFunc(l.byLink, func(lone blueprint.Lone) bool { return lone.Late })
}

// traffic must be asked about each of a device's frames in turn, those of the warm-up too.
//
// Where chunks can be late, the device goes alone on a second copy of its link. A mean
// over the whole recording would be wrong for a run that sees just a tunnel, or none.
func (l *baseline) traffic(m *crowd.Member, k wire.Block, d *device) blueprint.Traffic {
	lone, up := &l.byLink[m.Link], !m.CutOff(k) && m.Killed != k
	t := blueprint.Traffic{Sent: float64(lone.Send)}
	if lone.Late && d.loneLink == nil {
		d.loneLink = new(crowd.Downlink[wire.Block](&l.b.Crowd, m))
	}
	switch {
	case up && lone.Late:
		t.Decoded = l.b.DecodeChance(link.CountInTime(d.loneLink, k, lone.Send, l.chunkBytes, l.b.Begin(k-1), l.b.Frame))
	case up:
		t.Decoded = lone.Delivery
	case lone.Late:
		// The outage loses what is in flight, and nothing more is sent during it.
		d.loneLink.SetUp(true)
	}
	return t
}
