package analysis

import (
	"cmp"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// linkTraffic is what some rows on one link were sent and decoded, beside lone devices in their places.
type linkTraffic struct {
	rows          float64
	played, alone blueprint.Traffic
	// helped counts the blocks that they decoded only thanks to broadcasts.
	helped int64
}

// trafficByLink goes by the index of the link.
type trafficByLink []linkTraffic

func (t *trafficByLink) add(r *row, chunks int) {
	for int(r.member.Link) >= len(*t) {
		*t = append(*t, linkTraffic{})
	}
	l := &(*t)[r.member.Link]
	l.rows++
	l.played.Sent += float64(r.b2dSent)
	l.alone.Sent += r.alone.Sent
	l.alone.Decoded += r.alone.Decoded
	if r.decoded {
		l.played.Decoded++
	}
	if r.decoded && r.b2dReceived < chunks {
		l.helped++
	}
}

func (t trafficByLink) total() (all linkTraffic) {
	for _, l := range t {
		all.rows, all.helped = all.rows+l.rows, all.helped+l.helped
		all.played, all.alone = all.played.Plus(l.played), all.alone.Plus(l.alone)
	}
	return all
}

// sharingGain is nil unless the rows and the lone devices both decode something.
func (t trafficByLink) sharingGain(f *blueprint.Forecast, target float64) *float64 {
	return t.total().played.GainOver(t.rival(f, target))
}

// rival is the traffic of the lone devices that the rows are set against. Beside rows that miss the target they need
// only deliver as much, since the last few percent can be the most costly.
func (t trafficByLink) rival(f *blueprint.Forecast, target float64) (alone blueprint.Traffic) {
	all := t.total()
	if all.played.Decoded/all.rows >= target {
		return all.orUnshared(all.alone)
	}
	for link, l := range t {
		if l.played.Decoded > 0 {
			alone = alone.Plus(l.orUnshared(l.deliveringAsMuch(f, link, target)))
		}
	}
	// The chunks that bought no block would have been wasted alone too.
	for _, l := range t {
		if l.played.Decoded == 0 {
			alone.Sent += min(l.played.Sent, l.alone.Sent)
		}
	}
	return alone
}

// deliveringAsMuch is what the blocks that the rows decoded would have cost lone devices.
func (l linkTraffic) deliveringAsMuch(f *blueprint.Forecast, link int, target float64) blueprint.Traffic {
	delivery, expected := l.played.Decoded/l.rows, l.rows*f.Lone(link).Delivery
	if l.alone.Decoded == 0 {
		return l.alone
	}
	price := l.alone.Sent / l.alone.Decoded
	if delivery < target && expected > 0 {
		price = cmp.Or(f.LonePrice(link, delivery, l.alone.Decoded/expected), price)
	}
	return blueprint.Traffic{Sent: price * l.played.Decoded, Decoded: l.played.Decoded}
}

// orUnshared takes the rows' own traffic if that is cheaper and no broadcast helped them. They were lone devices then,
// however lucky.
func (l linkTraffic) orUnshared(alone blueprint.Traffic) blueprint.Traffic {
	if gain := l.played.GainOver(alone); l.helped == 0 && (gain == nil || *gain > 0) {
		return l.played
	}
	return alone
}
