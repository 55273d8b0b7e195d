package blueprint

import (
	"math"

	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Lone is how a device would fare on its link if it shared with nobody, under the code rlc and with room in the cell.
type Lone struct {
	// Send is what `b2d.send: auto` sends to a cluster of one, and Delivery the chance that it then decodes a block.
	Send     int
	Delivery float64
	// Late means that chunks can miss their frame. Delivery is then only an estimate, and on a recorded link it
	// changes over time.
	Late bool
}

// Lone works out how a device would fare alone on a link.
func (f *Forecast) Lone(link int) Lone {
	b := f.b
	send := f.autoSend(sendKey{link, 1, code.Of(code.RLC)})
	return Lone{
		Send: send[0], Delivery: f.LoneDelivery(link, send[0]),
		Late: b.Links[link].Longest(send[0], b.PacketBytes(wire.B2DChunk)) >= b.Frame,
	}
}

// LoneDelivery is the chance that a lone device decodes a block of which it is sent so many chunks.
func (f *Forecast) LoneDelivery(link, sent int) (delivery float64) {
	for received, chance := range f.law(link, []int{sent}) {
		delivery += chance * f.b.DecodeChance(received)
	}
	return delivery
}

// LonePrice is the fewest chunks for each decoded block with which a lone device reaches a delivery ratio. If it
// cannot, the price is that of the number of chunks that it is usually sent, and 0 if it decodes nothing. share is the
// part of its usual blocks that outages and a recording's gaps have left it.
func (f *Forecast) LonePrice(link int, delivery, share float64) float64 {
	usual := f.Lone(link)
	if usual.Delivery*share < negligibleChance {
		return 0
	}
	price := float64(usual.Send) / min(usual.Delivery*share, 1)
	wanted, withOneLess := max(delivery, negligibleChance), 0.0
	for send := f.b.Chunks; send <= usual.Send; send++ {
		decoded := min(f.LoneDelivery(link, send)*share, 1)
		if decoded >= wanted {
			price = min(price, float64(send)/decoded)
		}
		if decoded >= wanted && withOneLess < wanted {
			// The device can be sent the last chunk in only some frames. Otherwise a run that delivers a little more
			// would be credited with a whole chunk.
			price = min(price, (float64(send)-(decoded-wanted)/(decoded-withOneLess))/wanted)
		}
		withOneLess = decoded
	}
	return price
}

// negligibleChance is the size of the solver's rounding, below which a chance counts as 0.
const negligibleChance = 1e-12

// CarriesABlock is the chance that a link would bring a whole block in time, if it lost nothing.
func (f *Forecast) CarriesABlock(link int) float64 {
	b, lossless := f.b, f.b.Links[link].Impairment
	lossless.Loss, lossless.Burst = 0, 0
	return arrivals(lossless, []int{b.Chunks}, b.PacketBytes(wire.B2DChunk), b.Frame)[b.Chunks]
}

// DecodeChance is the chance that so many chunks from the server have full rank.
func (b *Model) DecodeChance(received int) float64 {
	if received < b.Chunks {
		return 0
	}
	// Each of the block's dimensions can be missed, and each further chunk makes that 256 times less likely.
	const bitsPerCoefficient, negligibleSpare = 8, 8
	chance := 1.0
	for spare := received - b.Chunks + 1; spare < min(received, negligibleSpare); spare++ {
		chance *= 1 - math.Ldexp(1, -bitsPerCoefficient*spare)
	}
	return chance
}

// Traffic is the chunks that some devices were sent by B2D, and the blocks that they decoded.
// The two may be sums or means, as long as they are over the same rows.
type Traffic struct{ Sent, Decoded float64 }

// Plus adds the traffic of other rows.
func (t Traffic) Plus(other Traffic) Traffic {
	return Traffic{t.Sent + other.Sent, t.Decoded + other.Decoded}
}

// GainOver is the share of chunks saved for each decoded block. It is nil unless both decode something.
func (t Traffic) GainOver(alone Traffic) *float64 {
	if t.Decoded < negligibleChance || alone.Decoded < negligibleChance {
		return nil
	}
	return new(1 - (t.Sent/t.Decoded)/(alone.Sent/alone.Decoded))
}

// AloneAt is the baseline for a crowd with some delivery ratio. It is the traffic of lone devices that meet the target
// if the crowd does, and otherwise of lone devices that deliver as little as the crowd.
func (b *Model) AloneAt(delivery float64) (alone Traffic) {
	if delivery >= b.Target() {
		return b.MeanAlone()
	}
	forecast := b.Forecast()
	for n, l := range b.Links {
		if l.Weight == 0 {
			continue
		}
		price := forecast.LonePrice(n, delivery, 1)
		if price == 0 {
			return b.MeanAlone()
		}
		alone.Sent, alone.Decoded = alone.Sent+l.Weight*price, alone.Decoded+l.Weight
	}
	return alone
}

// MeanAlone is the traffic of a device in a frame if nobody shared, over all links.
func (b *Model) MeanAlone() (alone Traffic) {
	forecast := b.Forecast()
	for n, l := range b.Links {
		if l.Weight > 0 {
			lone := forecast.Lone(n)
			alone.Sent += l.Weight * float64(lone.Send)
			alone.Decoded += l.Weight * lone.Delivery
		}
	}
	return alone
}
