package blueprint

import (
	"slices"

	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Forecast is what can be expected of a model's links, without a run. It remembers
// what it has worked out, and is for one goroutine.
type Forecast struct {
	b     *Model
	sends map[sendKey][]int
}

// Forecast returns a forecast that has worked nothing out yet.
func (b *Model) Forecast() *Forecast {
	return &Forecast{b: b, sends: map[sendKey][]int{}}
}

// MeanField is the mechanism's model of a typical cluster.
func (b *Model) MeanField() mechanism.Model { return b.Forecast().Model(b.Census.Typical) }

// Sustainable reports whether the best allocation meets the target in a typical cluster.
func (b *Model) Sustainable() bool {
	model := b.MeanField()
	return model.BestDelivery() >= b.Target()-1e-12
}

// MeanSent is how many chunks the server is set to send a device in a typical cluster.
func (b *Model) MeanSent() float64 { return b.Forecast().MeanSent(b.Census.Typical) }

// MeanSent is how many chunks a device is sent in a cluster of some size, over all links.
func (f *Forecast) MeanSent(size int) (chunks float64) {
	for n, l := range f.b.Links {
		if l.Weight > 0 {
			chunks += l.Weight * mean(f.Send(n, size))
		}
	}
	return chunks
}

// Savings is the paper's figure of merit: the share of a block's chunks that the server need not send to a device.
func (b *Model) Savings() float64 { return (float64(b.Chunks) - b.MeanSent()) / float64(b.Chunks) }

// Approximations lists what the mean-field model assumes, although it does not hold of this crowd.
func (b *Model) Approximations() (ways []string) {
	if slices.ContainsFunc(b.Links, func(l Link) bool { return l.Weight > 0 && l.Weight < 1 }) {
		ways = append(ways, "all devices have the average link")
	}
	if b.AnyLink(func(l *Link) bool { return l.Throttled() && b.MayBeLate(l) }) {
		ways = append(ways, "chunks are late at random")
	}
	if b.Census.Mixes ||
		slices.ContainsFunc(b.Events, func(e Event) bool { return e.Frame > 1 && e.Action != Outage }) ||
		b.Sizes != nil && b.Mobility == Shuffle && slices.Min(b.Sizes) < slices.Max(b.Sizes) {
		ways = append(ways, "each cluster keeps its size")
	}
	if b.CellMayFill() {
		ways = append(ways, "the cell is never full")
	}
	return ways
}

// Model is the mechanism's model of clusters of one size, whose devices draw their links from the whole crowd's.
func (f *Forecast) Model(size int) mechanism.Model {
	b := f.b
	return mechanism.Model{
		Frame: mechanism.Frame{Chunks: b.Chunks, Slots: b.Slots}, Devices: size,
		Received: f.Received(size, func(l *Link) float64 { return l.Weight }),
		Lattice:  b.Lattice, Cost: b.Cost, Stay: b.Stay, Rule: b.Rule, NewcomerMin: b.NewcomerMin, NewcomerMax: b.NewcomerMax,
	}
}

// Received is the distribution of the chunks that reach a device in a cluster of some size. chanceOf gives the chance
// that the device has each link.
func (f *Forecast) Received(size int, chanceOf func(*Link) float64) (pooled []float64) {
	for n := range f.b.Links {
		weight := chanceOf(&f.b.Links[n])
		if weight == 0 {
			continue
		}
		for chunks, chance := range f.law(n, f.Send(n, size)) {
			if chunks == len(pooled) {
				pooled = append(pooled, 0)
			}
			pooled[chunks] += weight * chance
		}
	}
	return pooled
}

func (f *Forecast) law(link int, send []int) []float64 {
	return arrivals(f.b.Links[link].Impairment, send, f.b.PacketBytes(wire.B2DChunk), f.b.Frame)
}

// MeanReceived is how many of so many chunks reach a device on a link in time.
func (f *Forecast) MeanReceived(link, sent int) (received float64) {
	for chunks, chance := range f.law(link, []int{sent}) {
		received += float64(float64(chunks) * chance)
	}
	return received
}
