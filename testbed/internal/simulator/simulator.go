// Package simulator is the network of `sim`: the nodes in one process, and their packets in memory.
package simulator

import (
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/medium"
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
	net := &memory{Loop: d, taps: newPipeline(observer), hosts: make([]host, len(d.Roster)), chunkBytes: b.FrameBytes(wire.B2DChunk)}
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
	hosts      []host
	chunkBytes int
	out        node.Output
	arriving   wire.Packet
}

type host struct {
	*node.Device
	b2dLoss  link.Loss
	receiver medium.Receiver
	queue    link.Queue[inFlight]
	down     bool
}

// inFlight is what a B2D chunk holds that its link does not imply.
type inFlight struct {
	block        wire.Block
	number       uint16
	coefficients []byte
}

func (m *memory) Add(role node.Role) error {
	b := m.Blueprint
	allocator, _ := registry.Lookup(b.Allocator)
	device, err := node.NewDevice(&b.Rules, role, allocator, nil)
	m.hosts[role.Device] = host{
		Device: device, b2dLoss: link.NewLoss(b.B2D, b.Draws(draw.B2DLoss, role.Device)), receiver: medium.NewReceiver(draw.Seed(b.Seed), role.Device, b.D2DLoss),
		queue: link.NewQueue[inFlight](&b.B2D, b.Draws(draw.B2DJitter, role.Device)),
	}
	return err
}

func (m *memory) Attach(wire.Device, wire.Cluster) error { return nil }

func (m *memory) Remove(device wire.Device) error { return m.Kill(device) }

func (m *memory) Kill(device wire.Device) error {
	m.hosts[device] = host{}
	return nil
}

func (m *memory) SetLink(device wire.Device, up bool) error {
	m.hosts[device].down = !up
	m.hosts[device].queue.Clear()
	return nil
}

func (m *memory) Serve(p *wire.Packet) error {
	m.taps.show(wire.Tap{Place: wire.Uplink}, p.At, p)
	switch h := &m.hosts[p.Device]; {
	case h.down:
	case !m.Blueprint.B2D.Instant():
		h.queue.Push(p.At, m.chunkBytes, inFlight{p.Block, p.Slot, slices.Clone(p.Coded.Coefficients)})
	case !h.b2dLoss.Drops():
		m.taps.showAgain(wire.Tap{Place: wire.B2D, Number: uint32(p.Device)}, p.At)
		h.Receive(p)
	}
	return nil
}

func (m *memory) Release(device wire.Device, before time.Duration) error {
	h, p := &m.hosts[device], &m.arriving
	return h.queue.Release(before, func(at time.Duration, chunk inFlight) (bool, error) {
		if h.b2dLoss.Drops() {
			return false, nil
		}
		p.Kind, p.Device, p.Block, p.Slot, p.Coded.Coefficients = wire.B2DChunk, device, chunk.block, chunk.number, chunk.coefficients
		m.taps.show(wire.Tap{Place: wire.B2D, Number: uint32(device)}, at, p)
		h.Receive(p)
		return true, nil
	})
}

func (m *memory) Refresh([]wire.Device) error { return nil }

func (m *memory) Deadline(device wire.Device) time.Duration { return m.hosts[device].Deadline() }

func (m *memory) Advance(now time.Duration, devices ...wire.Device) error {
	for _, device := range devices {
		for h := &m.hosts[device]; h.Deadline() <= now; {
			if err := h.Tick(h.Deadline(), &m.out); err != nil {
				return err
			}
			for i := range m.out.Packets {
				m.carry(m.ClusterOf(device), &m.out.Packets[i])
			}
		}
	}
	return nil
}

func (m *memory) Announce(cluster wire.Cluster, p *wire.Packet) error {
	m.carry(cluster, p)
	return nil
}

func (m *memory) carry(cluster wire.Cluster, p *wire.Packet) {
	m.taps.show(wire.Tap{Place: wire.Medium, Number: uint32(cluster)}, p.At, p)
	if !p.Kind.Broadcast() {
		m.Hear(cluster, p)
		return
	}
	for _, device := range m.Members(cluster) {
		if h := &m.hosts[device]; h.receiver.Hears(p) {
			m.taps.showAgain(wire.Tap{Place: wire.D2D, Number: uint32(device)}, p.At)
			h.Receive(p)
		}
	}
}

func (m *memory) EndFrame() error { return m.taps.err }
