package node

import (
	"cmp"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/rlc"
)

// outbox is what a device has to broadcast of its own B2D chunks, by their places in its store.
//
// Every coded chunk is worth sending. A plain piece is worth sending once, by whoever comes first,
// and under a thrifty code again if slots are left.
type outbox struct {
	plain bool
	// waiting is in the order of sending, and overheard has the pieces that another device has sent.
	waiting, overheard []uint16
	// held counts the device's B2D chunks. A plain piece that came twice counts once.
	held int
	// timesSent counts how often each piece has been broadcast, as far as the device knows. It is nil unless pieces may
	// be repeated. repeatable has the places of the pieces that the device could send again.
	timesSent  []uint16
	repeatable []uint16
	// broadcastsSeen counts the broadcasts that the device has sent or received in this frame.
	broadcastsSeen int
	// adopted counts the chunks in its store that came from other devices, and not from the server.
	adopted int
	// common counts the pieces that the server has sent to every device.
	common int
}

func newOutbox(r *Rules, backing []uint16) outbox {
	o := outbox{plain: r.code().Plain, waiting: backing, common: r.ring().Common}
	if r.code().Thrifty {
		o.timesSent = make([]uint16, r.Chunks)
	}
	return o
}

// fill starts a frame. A device that hides chunks keeps the last ones back.
func (o *outbox) fill(own *store, hide int) {
	o.waiting, o.overheard = o.waiting[:0], o.overheard[:0]
	var pieces code.Pieces
	for i := range own.len() {
		if o.plain {
			piece := own.piece(i)
			if pieces.Has(piece) {
				continue
			}
			pieces.Add(piece)
		}
		o.waiting = append(o.waiting, uint16(i))
	}
	o.held = len(o.waiting)
	o.waiting = o.waiting[:max(o.held-hide, 0)]
	if o.timesSent == nil {
		return
	}
	// A piece that all were sent is as good as broadcast once.
	clear(o.timesSent)
	o.broadcastsSeen, o.adopted = 0, 0
	for piece := range o.common {
		o.timesSent[piece] = 1
	}
	o.repeatable = append(o.repeatable[:0], o.waiting...)
	o.waiting = slices.DeleteFunc(o.waiting, func(i uint16) bool { return o.timesSent[own.piece(int(i))] > 0 })
}

// leastSent gives the place of the repeatable piece that has been sent least, and how often that is. There must be one.
func (o *outbox) leastSent(own *store) (place, times uint16) {
	count := func(i uint16) uint16 { return o.timesSent[own.piece(int(i))] }
	place = slices.MinFunc(o.repeatable, func(i, j uint16) int { return cmp.Compare(count(i), count(j)) })
	return place, count(place)
}

// adopt makes a piece from another device repeatable, if pieces may be repeated and the device does not offer that one
// yet.
func (o *outbox) adopt(own *store, c *rlc.Chunk) {
	if o.timesSent == nil || own.find(o.repeatable, code.PieceOf(c.Coefficients)) >= 0 {
		return
	}
	// Its number is above all that the server uses, so it comes last in the store.
	const firstNumber = 1 << 15
	o.repeatable = append(o.repeatable, uint16(own.len()))
	own.put(uint16(firstNumber+o.adopted), c)
	o.adopted++
}

// countBroadcast notes a piece's broadcast, whoever has sent it.
func (o *outbox) countBroadcast(c *rlc.Chunk) {
	if o.timesSent == nil {
		return
	}
	if piece := int(code.PieceOf(c.Coefficients)); piece < len(o.timesSent) {
		o.timesSent[piece]++
		o.broadcastsSeen++
	}
}

// take gives the place of the next chunk to send.
func (o *outbox) take() int {
	place := int(o.waiting[0])
	o.waiting = append(o.waiting[:0], o.waiting[1:]...)
	return place
}

// putFirst makes a piece the next to be sent, if it is waiting or may be repeated.
func (o *outbox) putFirst(own *store, piece code.Piece) {
	if at := own.find(o.waiting, piece); at >= 0 {
		o.waiting[0], o.waiting[at] = o.waiting[at], o.waiting[0]
	} else if at := own.find(o.repeatable, piece); at >= 0 {
		o.waiting = slices.Insert(o.waiting, 0, o.repeatable[at])
	}
}

// overhear strikes out the piece that another device has broadcast.
func (o *outbox) overhear(own *store, c *rlc.Chunk) {
	if !o.plain {
		return
	}
	if at := own.find(o.waiting, code.PieceOf(c.Coefficients)); at >= 0 {
		o.overheard = append(o.overheard, o.waiting[at])
		o.waiting = slices.Delete(o.waiting, at, at+1)
	}
}

// forgetOverheard puts the overheard pieces back among the waiting, for when a broadcast turns out to have collided.
func (o *outbox) forgetOverheard() {
	o.waiting, o.overheard = append(o.waiting, o.overheard...), o.overheard[:0]
	slices.Sort(o.waiting)
}

// pieces lists the pieces that the device could send, for a report. It is empty for coded chunks.
func (o *outbox) pieces(own *store) (pieces []code.Piece) {
	places := o.waiting
	if o.timesSent != nil {
		places = o.repeatable
	}
	for i := 0; o.plain && i < len(places); i++ {
		pieces = append(pieces, own.piece(int(places[i])))
	}
	return pieces
}
