// Package simulator is the network of `sim`: the nodes in one process, and their packets in memory.
package simulator

import (
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/medium"
	"github.com/d2dlab/d2dlab/internal/movement"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/frameloop"
	"github.com/d2dlab/d2dlab/testbed/internal/registry"
)

// Observer is shown what a capture would hold.
type Observer interface {
	Observe(tap wire.Tap, at time.Duration, p *wire.Packet)
	// Err ends the run if it is not nil.
	Err() error
}

// Simulate plays a blueprint in memory, without payloads. The observer runs on a
// goroutine of its own until Simulate returns.
func Simulate(ctx context.Context, b *blueprint.Blueprint, observer Observer) error {
	d := frameloop.New(b, nil)
	net := &memory{Loop: d, taps: newPipeline(observer), chunkBytes: b.FrameBytes(wire.B2DChunk)}
	defer net.taps.close()
	if err := d.Populate(ctx, net); err != nil {
		return err
	}
	run := &wire.Run{Identity: b.Identity()}
	net.taps.show(wire.Tap{Place: wire.Uplink}, 0, &wire.Packet{Kind: wire.Start, Run: run})
	if err := d.Play(ctx, net); err != nil {
		return err
	}
	net.taps.show(wire.Tap{Place: wire.Uplink}, b.Begin(b.Frames+2), &wire.Packet{Kind: wire.End, Run: run})
	return nil
}

type memory struct {
	*frameloop.Loop
	taps       *pipeline
	hosts      crowd.Slots[host]
	chunkBytes int
	out        node.Output
	arriving   wire.Packet
}

type host struct {
	*node.Device
	b2dLoss       link.Loss
	receiver      medium.Receiver
	queue         link.Queue[inFlight]
	down, instant bool
}

// inFlight is what a B2D chunk holds that its link does not imply.
type inFlight struct {
	block        wire.Block
	number       uint16
	coefficients []byte
}

func (n *memory) Add(m *crowd.Member) (err error) {
	b, h := n.Blueprint, n.hosts.Reset(m)
	h.queue, h.b2dLoss = crowd.Downlink[inFlight](b, m)
	h.receiver, h.instant = medium.NewReceiver(draw.Seed(b.Seed), m.Device, b.D2DLoss, b.Radio), b.Links[m.Link].Instant()
	allocator, _ := registry.Lookup(b.Allocator)
	h.Device, err = node.NewDevice(&b.Rules, m.Role, allocator, nil)
	return err
}

func (n *memory) Attach(*crowd.Member) error { return nil }

func (n *memory) Remove(m *crowd.Member) error { return n.Kill(m) }

func (n *memory) Kill(m *crowd.Member) error {
	n.hosts.Reset(m)
	return nil
}

func (n *memory) SetLink(m *crowd.Member, up bool) error {
	h := n.hosts.Of(m)
	h.down = !up
	h.queue.Clear()
	return nil
}

func (n *memory) Serve(to *crowd.Member, p *wire.Packet) error {
	n.taps.show(wire.Tap{Place: wire.Uplink}, p.At, p)
	switch h := n.hosts.Of(to); {
	case h.down:
	case !h.instant:
		h.queue.Push(p.At, n.chunkBytes, inFlight{p.Block, p.Slot, slices.Clone(p.Coded.Coefficients)})
	case !h.b2dLoss.Drops():
		n.taps.showAgain(wire.Tap{Place: wire.B2D, Number: uint32(p.Device)}, p.At)
		h.Receive(p)
	}
	return nil
}

func (n *memory) Release(m *crowd.Member, before time.Duration) error {
	h, p := n.hosts.Of(m), &n.arriving
	return h.queue.Release(before, func(at time.Duration, chunk inFlight) (bool, error) {
		if h.b2dLoss.Drops() {
			return false, nil
		}
		p.Kind, p.Device, p.Block, p.Slot, p.Coded.Coefficients = wire.B2DChunk, m.Device, chunk.block, chunk.number, chunk.coefficients
		n.taps.show(wire.Tap{Place: wire.B2D, Number: uint32(m.Device)}, at, p)
		h.Receive(p)
		return true, nil
	})
}

func (n *memory) Refresh([]*crowd.Member) error { return nil }

func (n *memory) Deadline(m *crowd.Member) time.Duration { return n.hosts.Of(m).Deadline() }

func (n *memory) Advance(now time.Duration, members ...*crowd.Member) error {
	for _, m := range members {
		for h := n.hosts.Of(m); h.Deadline() <= now; {
			if err := h.Tick(h.Deadline(), &n.out); err != nil {
				return err
			}
			for i := range n.out.Packets {
				n.carry(m.Cluster, m.Position, &n.out.Packets[i])
			}
		}
	}
	return nil
}

func (n *memory) Announce(cluster wire.Cluster, p *wire.Packet) error {
	n.carry(cluster, movement.Position{}, p)
	return nil
}

func (n *memory) carry(cluster wire.Cluster, from movement.Position, p *wire.Packet) {
	n.taps.show(wire.Tap{Place: wire.Medium, Number: uint32(cluster)}, p.At, p)
	if !p.Kind.Broadcast() {
		n.Hear(cluster, p)
		return
	}
	for _, m := range n.Members(cluster) {
		if h := n.hosts.Of(m); h.receiver.Hears(p, from.Distance(m.Position)) {
			n.taps.showAgain(wire.Tap{Place: wire.D2D, Number: uint32(m.Device)}, p.At)
			h.Receive(p)
		}
	}
}

func (n *memory) EndFrame() error { return n.taps.err }
