package blueprint

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node/wire"
)

// RandomStart puts each device at a seeded point of its trace.
const RandomStart time.Duration = -1

// B2D is what the server sends a device, and over what link.
type B2D struct {
	link.Impairment
	// Send lists the numbers of chunks that the server draws from. It is empty for `auto`.
	Send       []int
	TraceStart time.Duration
	// Uplink is the way back, which only users' programs take.
	Uplink link.Impairment
}

// Group is devices with B2D settings of their own: those that it lists, or a share of all.
type Group struct {
	Name    string
	Devices []wire.Device
	Share   float64
	// OwnSend means that b2d.send does not apply to it.
	OwnSend bool
	// The group has so many Links, from FirstLink on, which are dealt to its devices in turn. There is one link for
	// each trace.
	FirstLink, Links int
}

// Link is one of the links that devices can have.
type Link struct {
	B2D
	Group int
	// Weight is the share of the run's device-frames that are on it.
	Weight float64
}

// MostSent is the most chunks that a device on the link can be sent in a frame.
func (b *Model) MostSent(l *Link) int {
	if len(l.Send) > 0 {
		return slices.Max(l.Send)
	}
	most := b.Coding().ChunksToOutlast(l.Loss, b.Chunks, MaxSend)
	if l.Bursty() {
		// No device is sent more than a lone one.
		link := slices.IndexFunc(b.Links, func(other Link) bool { return other.Impairment == l.Impairment && len(other.Send) == 0 })
		most = max(most, b.Forecast().Send(link, 1)[0])
	}
	return most
}

// CellChunks is how many chunks the cell can send in a frame. It means nothing without a cell.
func (b *Model) CellChunks() int {
	// The margin keeps rounding from costing a chunk that fits exactly.
	return int(float64(b.Cell)*b.Frame.Seconds()/float64(8*b.PacketBytes(wire.B2DChunk)) + 1e-9)
}

// CellMayFill reports whether the crowd at its largest could want more chunks than the cell can send.
func (b *Model) CellMayFill() bool {
	return b.Cell > 0 && b.Census.Peak*b.UsuallySent() > b.CellChunks()
}

// UsuallySent is a rough upper bound on the chunks that a device is sent in a frame, for estimates of size.
func (b *Model) UsuallySent() (most int) {
	for _, l := range b.Links {
		if len(l.Send) > 0 {
			most = max(most, slices.Max(l.Send))
		} else {
			most = max(most, b.Chunks)
		}
	}
	return most
}

// MayBeLate reports whether a chunk on a link can miss its frame without being lost.
func (b *Model) MayBeLate(l *Link) bool {
	return l.Longest(b.MostSent(l), b.PacketBytes(wire.B2DChunk)) >= b.Frame-b.Guard()
}

// AnyLink reports whether something holds of a link that a device has.
func (b *Model) AnyLink(holds func(*Link) bool) bool {
	return slices.ContainsFunc(b.Links, func(l Link) bool { return l.Weight > 0 && holds(&l) })
}

// HasDevicesIn reports whether the group with an index has any devices.
func (b *Model) HasDevicesIn(group int) bool {
	return b.AnyLink(func(l *Link) bool { return l.Group == group })
}

func mean(numbers []int) float64 {
	sum := 0
	for _, n := range numbers {
		sum += n
	}
	return float64(sum) / float64(len(numbers))
}
