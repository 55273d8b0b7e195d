package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// stage offers a cluster to the replay.
func (a *Analysis) stage(k wire.Block, members []int32, air []broadcast) {
	w := a.viewers.story
	if w == nil || !w.Stages(k) {
		return
	}
	has := func(d wire.Device) bool {
		return slices.ContainsFunc(members, func(i int32) bool { return a.rows[i].device == d })
	}
	w.Stage(k, has, func() history.Cluster {
		c := history.Cluster{Number: a.rows[members[0]].cluster, Broadcasts: []history.Broadcast{}}
		for _, i := range members {
			c.Actors = append(c.Actors, a.actor(&a.rows[i]))
		}
		for _, b := range air {
			c.Broadcasts = append(c.Broadcasts, history.Broadcast{Slot: b.Slot, From: b.Sender, Collided: b.Collided})
		}
		return c
	})
}

func (a *Analysis) actor(r *row) history.Actor {
	actor := history.Actor{
		Device: r.device, B2D: r.b2dReceived, D2D: r.d2dReceived, Sent: int(r.d2dSent), Decoded: r.decoded, Cause: r.cause,
		Gains: a.gains(r),
	}
	for _, heard := range r.heard[:r.d2dReceived] {
		actor.Heard = append(actor.Heard, heard.slot)
	}
	if person := crowd.PersonOf(&a.b.Crowd, r.member); len(person.Path) > 0 {
		at := person.At(a.b.TickOf(r.frame))
		actor.At = &[2]float32{float32(at.X), float32(at.Y)}
	}
	return actor
}

// gains tells, for each chunk that a device got, whether it raised its rank.
func (a *Analysis) gains(r *row) string {
	n := a.b.Chunks
	var digits []byte
	a.decoder.Reset()
	for coefficients := range slices.Chunk(slices.Concat(r.b2d[:r.b2dReceived*n], r.d2d[:r.d2dReceived*n]), n) {
		// A chunk that cannot be added raises nothing, and has been counted as damaged already.
		useful, _ := a.decoder.Add(&rlc.Chunk{Coefficients: coefficients})
		digit := byte('0')
		if useful {
			digit = '1'
		}
		digits = append(digits, digit)
	}
	return string(digits)
}
