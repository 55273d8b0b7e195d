package blueprint

import (
	"slices"
	"sort"

	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/mechanism"
)

// sendKey holds all that the choice of `b2d.send: auto` depends on.
type sendKey struct {
	link, size int
	code       *code.Code
}

// Send lists the numbers of chunks that the server draws from, for a device on a link in a cluster of some size.
func (f *Forecast) Send(link, size int) []int {
	if send := f.b.Links[link].Send; len(send) > 0 {
		return send
	}
	return f.autoSend(f.keyOf(link, size))
}

// keyOf takes every device to be alone if the allocator lets none broadcast.
func (f *Forecast) keyOf(link, size int) sendKey {
	if !f.b.Traits().Shares() {
		size = 1
	}
	return sendKey{link, size, f.b.Coding()}
}

func (f *Forecast) autoSend(key sendKey) []int {
	if f.sends[key] == nil {
		f.sends[key] = []int{f.fewestChunks(key)}
	}
	return f.sends[key]
}

// nearBest is how far below the best a delivery may be, where no number of chunks meets the target.
const nearBest = 0.002

// fewestChunks is the least number of chunks with which a cluster of such devices meets the
// target under the best sharing. If none does, it is the least that comes near the best.
func (f *Forecast) fewestChunks(key sendKey) int {
	b, deliveries := f.b, []float64{}
	target := b.Target() - 1e-9
	for send := 1; send <= key.code.ChunksToOutlast(b.Links[key.link].Loss, b.Chunks, MaxSend); send++ {
		delivery := f.bestDelivery(key, send)
		if delivery >= target {
			return send
		}
		deliveries = append(deliveries, delivery)
	}
	best := slices.Max(deliveries)
	if send, helps := f.searchFurther(key, len(deliveries), best, target); helps {
		return send
	}
	return 1 + slices.IndexFunc(deliveries, func(d float64) bool { return d >= best-nearBest })
}

// searchFurther tries more chunks than those already tried, in ever larger steps, as long bursts of loss need. It
// reports whether more chunks help at all.
func (f *Forecast) searchFurther(key sendKey, tried int, soFar, target float64) (send int, helps bool) {
	best, bestSend := soFar, tried
	for send = tried; send < MaxSend && best < target; {
		send = min(send+send/4+1, MaxSend)
		delivery := f.bestDelivery(key, send)
		if delivery < best-nearBest || delivery == 0 && f.b.Links[key.link].Throttled() {
			// More chunks would only overload the link.
			break
		}
		if delivery > best {
			best, bestSend = delivery, send
		}
	}
	if best < target && best <= soFar+nearBest {
		return 0, false
	}
	if best < target {
		target = best - nearBest
	}
	return tried + 1 + sort.Search(bestSend-tried-1, func(i int) bool { return f.bestDelivery(key, tried+1+i) >= target }), true
}

// BestDelivery is what a cluster of devices on a link delivers at most, if each is sent so many chunks.
func (f *Forecast) BestDelivery(link, size, send int) float64 {
	return f.bestDelivery(f.keyOf(link, size), send)
}

func (f *Forecast) bestDelivery(key sendKey, send int) (delivery float64) {
	b := f.b
	switch {
	case send*key.size < b.Chunks:
		return 0
	case key.code.Plain:
		return f.plainDelivery(key, send)
	}
	// A block whose chunks are dependent is like one of more chunks over a large field.
	model := mechanism.Model{Devices: key.size, Received: f.law(key.link, []int{send})}
	for spare, chance := range key.code.Spare(b.Chunks) {
		model.Frame = mechanism.Frame{Chunks: b.Chunks + spare, Slots: b.Slots}
		delivery += chance * model.BestDelivery()
	}
	return delivery
}
