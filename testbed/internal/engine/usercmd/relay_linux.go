package usercmd

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/topology"
)

// Offsets in an Ethernet frame, and what `capture: headers` keeps of one.
const etherType, ipHeader, ipDestination, udpPayload, headerBytes = 12, 14, 30, 42, 128

// relay counts and captures every frame, and carries those that the kernel does not.
type relay struct {
	*network
	// capture is nil if there is none.
	capture  *capture.Writer
	epoch    time.Time
	clusters []cluster
	// No frame in flight arrives before due.
	due time.Duration
}

// cluster is a channel, which carries one frame at a time.
type cluster struct {
	members []*host
	waiting []transmission
}

type transmission struct {
	from  *host
	frame []byte
	ends  time.Duration
}

func (r *relay) now() time.Duration { return time.Since(r.epoch) }

func isIP(frame []byte) bool {
	return len(frame) >= ipDestination+4 && binary.BigEndian.Uint16(frame[etherType:]) == unix.ETH_P_IP
}

// carry handles the frames that wait, and those in flight that are due. A flood has to
// give way to the rest of the harness now and then.
func (r *relay) carry() error {
	const turn = 1000
	seen := 0
	err := r.tap.Drain(func(f topology.Frame) error {
		if err := cmp.Or(r.see(f), r.release()); err != nil {
			return err
		}
		if seen++; seen == turn {
			return errTurnOver
		}
		return nil
	})
	if errors.Is(err, errTurnOver) {
		return nil
	}
	return cmp.Or(err, r.release())
}

var errTurnOver = errors.New("the relay's turn is over")

func (r *relay) see(f topology.Frame) error {
	h := r.owners[f.Link]
	if h == nil {
		return nil
	}
	if f.ToHost && isIP(f.Data) {
		received := &h.result.B2DBytes
		if f.Link == h.d2d {
			received = &h.result.D2DBytes
		}
		*received += int64(len(f.Data) - ipHeader)
	}
	// The time of the frame, and not that of its handling, keeps a slow moment from adding delay.
	sent := max(f.At.Sub(r.epoch), 0)
	switch {
	case f.Link == h.d2d && f.ToHost:
		return r.record(wire.Tap{Place: wire.D2D, Number: uint32(h.device())}, f)
	case f.Link == h.d2d:
		return cmp.Or(r.record(wire.Tap{Place: wire.Medium, Number: uint32(h.member.Attached)}, f), r.transmit(h, f.Data, sent))
	case h == r.server:
		return cmp.Or(r.record(wire.Tap{Place: wire.Uplink}, f), r.serve(f, sent))
	case !f.ToHost && r.Router == nil:
		if err := r.tap.Send(r.server.b2d.Link, f.Data); err != nil {
			return err
		}
	}
	return r.record(wire.Tap{Place: wire.B2D, Number: uint32(h.device())}, f)
}

func (r *relay) record(tap wire.Tap, f topology.Frame) error {
	if r.capture == nil {
		return nil
	}
	kept := f.Data
	if r.b.Capture == blueprint.Headers {
		kept = kept[:min(len(kept), headerBytes)]
	}
	return r.capture.Write(tap, f.At, kept, len(f.Data))
}

// serve puts a frame from the server on its device's link.
func (r *relay) serve(f topology.Frame, sent time.Duration) error {
	if f.ToHost || r.Router != nil || !isIP(f.Data) {
		return nil
	}
	switch to := r.addressed[netip.AddrFrom4([4]byte(f.Data[ipDestination:]))]; {
	case to == nil || to.cutOff:
	case r.b.Links[to.member.Link].Instant():
		_, err := to.b2d.Pass(r.tap, f.Data)
		return err
	default:
		to.b2d.Queue.Push(sent, len(f.Data), slices.Clone(f.Data))
		r.due = min(r.due, to.b2d.Queue.Next())
	}
	return nil
}

// transmit has a frame wait for its cluster's channel, if that has a rate.
func (r *relay) transmit(from *host, frame []byte, sent time.Duration) error {
	c := &r.clusters[from.member.Attached]
	if r.b.D2DMegabits == 0 {
		return r.radiate(c, from, frame)
	}
	if n := len(c.waiting); n == link.QueueLimit {
		return nil
	} else if n > 0 {
		sent = max(sent, c.waiting[n-1].ends)
	}
	ends := sent + medium.Airtime(max(len(frame)-udpPayload, 1), r.b.D2DMegabits)
	c.waiting, r.due = append(c.waiting, transmission{from, slices.Clone(frame), ends}), min(r.due, ends)
	return nil
}

// radiate needs no learning, since a host's hardware address holds its IP address.
// ARP is never lost: a real radio repeats it, where here it would cost a second.
func (r *relay) radiate(c *cluster, from *host, frame []byte) (err error) {
	toAll := frame[0]&1 == 1
	for _, to := range c.members {
		if to == from || to.gone || !toAll && netip.AddrFrom4([4]byte(frame[2:])) != to.address.D2D().Addr() {
			continue
		}
		if !isIP(frame) || to.receiver.Catches(from.member.Position.Distance(to.member.Position)) {
			err = cmp.Or(err, r.tap.Send(to.d2d, frame))
		}
	}
	return err
}

// release passes on all frames that are due.
func (r *relay) release() (err error) {
	now := r.now()
	if now < r.due {
		return nil
	}
	r.due = wire.Never
	for i := range r.clusters {
		c := &r.clusters[i]
		for ; len(c.waiting) > 0 && c.waiting[0].ends <= now; c.waiting = c.waiting[1:] {
			err = cmp.Or(err, r.radiate(c, c.waiting[0].from, c.waiting[0].frame))
		}
		if len(c.waiting) > 0 {
			r.due = min(r.due, c.waiting[0].ends)
		}
		for _, h := range c.members {
			err = cmp.Or(err, h.b2d.PassDue(r.tap, now))
			r.due = min(r.due, h.b2d.Queue.Next())
		}
	}
	return err
}
