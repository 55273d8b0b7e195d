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
	// held counts its chunks, and each piece once.
	held int
	// timesSent is nil unless pieces may be repeated. It counts how often each has been broadcast, for all that the
	// device knows, and offered has the places of those that it could send.
	timesSent  []uint16
	repeatable []uint16
	// broadcastsSeen counts the broadcasts that it has sent or made out.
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

// leastSent gives the place of the piece that is best sent again, and how often it has been. Some must be on offer.
func (o *outbox) leastSent(own *store) (place, times uint16) {
	count := func(i uint16) uint16 { return o.timesSent[own.piece(int(i))] }
	place = slices.MinFunc(o.repeatable, func(i, j uint16) int { return cmp.Compare(count(i), count(j)) })
	return place, count(place)
}

// adopt puts a piece from another device on offer, if pieces may be repeated and it lacks that one.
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

// putFirst has a piece sent next, if it waits or may be repeated.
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

// forgetOverheard undoes all of that, for when a broadcast turns out to have collided.
func (o *outbox) forgetOverheard() {
	o.waiting, o.overheard = append(o.waiting, o.overheard...), o.overheard[:0]
	slices.Sort(o.waiting)
}

// pieces lists those that it could send, for a report. Coded chunks have none.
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
