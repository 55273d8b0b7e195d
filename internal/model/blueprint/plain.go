package blueprint

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/memo"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node/wire"
)

// plainDelivery is what the best sharing delivers, when each device of a cluster is sent so many plain pieces. It is
// exact where pieces are lost independently and the slots are enough for all. Otherwise it is sampled with a fixed
// seed.
func (f *Forecast) plainDelivery(key sendKey, send int) float64 {
	b, l := f.b, &f.b.Links[key.link]
	bytes := b.PacketBytes(wire.B2DChunk)
	if !l.Bursty() && l.Longest(send, bytes) < b.Frame && (key.size == 1 || b.Slots >= b.Chunks) {
		return everyPieceArrives(b.Chunks, key.size*send, l.Loss)
	}
	cluster := plainCluster{
		link: newLawKey(l.Impairment, []int{send}, bytes, b.Frame), size: key.size, slots: b.Slots,
		ring: key.code.Ring(b.Chunks, b.Slots),
	}
	delivery, _ := plainDeliveries.Get(cluster, func() (float64, error) { return cluster.sample(&l.Impairment, send), nil })
	return delivery
}

// everyPieceArrives is the chance that a copy of every piece arrives, when the chunks sent go round the block in order.
func everyPieceArrives(chunks, sent int, loss float64) float64 {
	chance := 1.0
	for piece := range chunks {
		lost := 1.0
		for place := piece; place < sent; place += chunks {
			lost = float64(lost * loss)
		}
		chance *= 1 - lost
	}
	return chance
}

var plainDeliveries = memo.Cache[plainCluster, float64]{Most: 1 << 15}

// plainCluster holds everything that a sample depends on, so it can be the cache's key.
type plainCluster struct {
	link        lawKey
	ring        code.Ring
	size, slots int
}

// pieceInFlight is a chunk on its way.
type pieceInFlight struct {
	frame int
	piece code.Piece
}

func (c plainCluster) sample(i *link.Impairment, send int) float64 {
	// These keep the sample of a large cluster affordable, and its error near half a point.
	const packets, fewestFrames, mostFrames, seed = 150_000, 100, 4000, draw.Seed(0)
	frames := min(max(packets/(c.size*send), fewestFrames), mostFrames)
	lines, held := make([]link.Line[pieceInFlight], c.size), make([]code.Pieces, c.size)
	for n := range lines {
		var start time.Duration
		if i.Trace != nil {
			start = i.Trace.Length() / time.Duration(c.size) * time.Duration(n)
		}
		lines[n] = link.NewLine[pieceInFlight](i,
			seed.Stream(draw.B2DLoss, uint64(n), 0), seed.Stream(draw.B2DJitter, uint64(n), 0), start)
	}
	decoded := 0
	for frame := range frames {
		begin := time.Duration(frame) * c.link.period
		for n := range lines {
			held[n] = code.Pieces{}
			for nth := range send {
				lines[n].Send(begin, c.link.bytes, pieceInFlight{frame, c.ring.Piece(n*c.ring.Advance(send), nth)})
			}
			// Deliver cannot fail, since this callback never does.
			_ = lines[n].Deliver(begin+c.link.period, func(_ time.Duration, p pieceInFlight) (bool, error) {
				if p.frame == frame {
					held[n].Add(p.piece)
				}
				return true, nil
			})
		}
		_, served := code.Broadcasts(held, c.ring.Chunks, c.slots)
		decoded += served
	}
	return float64(decoded) / float64(frames*c.size)
}
