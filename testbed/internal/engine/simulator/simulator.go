// Package simulator is the network of `sim`: the nodes in one process, and their packets in memory.
package simulator

import (
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/internal/prefetch"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/external"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
)

// leastForLanes is how many devices it takes for a frame to be worth sharing out. A smaller
// crowd has one lane, and its analysis has the second core.
const leastForLanes = 200

// leastToWarm is how many devices it takes to outgrow the cache.
const leastToWarm = 2000

// Simulate plays a run in memory, without payloads, on at most the given number of cores. It shows the analysis the
// packets that a capture would hold.
func Simulate(ctx context.Context, b *blueprint.Run, a *analysis.Analysis, cores int) error {
	session, err := external.Open(ctx, b.Allocator, registry.Command(b.Allocator), external.FirstView(&b.Rules))
	if err != nil {
		return err
	}
	defer func() { a.Warn(session.Close()...) }()
	loop, hosts, run := timeline.New(b), &crowd.Slots[host]{}, &wire.Run{Identity: b.Identity()}
	a.Observe(wire.Tap{Place: wire.Uplink}, 0, &wire.Packet{Kind: wire.Start, Run: run})
	lanes := min(cores, b.Clusters)
	if b.Census.Peak < leastForLanes {
		lanes = 1
	}
	stream := timeline.NewStream(loop)
	for range lanes {
		network := &memory{
			loop: loop, stream: stream, taps: a.Split(), hosts: hosts, allocator: session.Allocator,
			chunkBytes: b.PacketBytes(wire.B2DChunk),
		}
		stream.AddLane(network, loop.SteppedClock(network), nil)
	}
	if err := loop.Populate(ctx); err != nil {
		return err
	}
	endFrame := func(k wire.Block) error {
		if err := session.Err(); err != nil {
			return err
		}
		return a.EndFrame(k, cores > 1)
	}
	if err := loop.Play(ctx, endFrame); err != nil {
		return err
	}
	a.Observe(wire.Tap{Place: wire.Uplink}, b.Begin(b.Frames+2), &wire.Packet{Kind: wire.End, Run: run})
	return nil
}

// memory is one lane's view of the network.
type memory struct {
	loop       *timeline.Loop
	stream     *timeline.Stream
	taps       *analysis.Observer
	hosts      *crowd.Slots[host]
	allocator  node.Allocator
	chunkBytes int
	out        node.Output
	arriving   wire.Packet
}

type host struct {
	device   *node.Device
	b2d      link.Line[inFlight]
	receiver medium.Receiver
}

// inFlight is a B2D chunk on its way. It omits the fields that follow from the link that it is on.
type inFlight struct {
	block        wire.Block
	number       uint16
	coefficients []byte
}

func (n *memory) Add(m *crowd.Member) (err error) {
	b, h := n.loop.Run, n.hosts.Reset(m)
	h.b2d = crowd.Downlink[inFlight](&b.Crowd, m)
	h.receiver = medium.NewReceiver(draw.Seed(b.Seed), m.Device, b.D2DLoss, b.Radio)
	h.device, err = node.NewDevice(&b.Rules, m.Role, n.allocator, nil)
	return err
}

func (n *memory) Attach(*crowd.Member) error { return nil }

func (n *memory) Remove(m *crowd.Member) error { return n.Kill(m) }

func (n *memory) Kill(m *crowd.Member) error {
	n.hosts.Reset(m)
	return nil
}

func (n *memory) SetLink(m *crowd.Member, up bool) error {
	n.hosts.Of(m).b2d.SetUp(up)
	return nil
}

func (n *memory) Serve(to *crowd.Member, p *wire.Packet) error {
	n.taps.Observe(wire.Tap{Place: wire.Uplink}, p.At, p)
	switch h := n.hosts.Of(to); {
	case !h.b2d.Instant():
		h.b2d.Send(p.At, n.chunkBytes, inFlight{p.Block, p.Slot, slices.Clone(p.Coded.Coefficients)})
	case h.b2d.Passes():
		n.taps.Observe(wire.Tap{Place: wire.B2D, Number: uint32(p.Device)}, p.At, p)
		h.device.Receive(p)
	}
	return nil
}

func (n *memory) Flush(time.Duration) error { return nil }

func (n *memory) Release(m *crowd.Member, before time.Duration) error {
	h, p := n.hosts.Of(m), &n.arriving
	return h.b2d.Deliver(before, func(at time.Duration, chunk inFlight) (bool, error) {
		p.Kind, p.Device, p.Block, p.Slot, p.Coded.Coefficients = wire.B2DChunk, m.Device,
			chunk.block, chunk.number, chunk.coefficients
		n.taps.Observe(wire.Tap{Place: wire.B2D, Number: uint32(m.Device)}, at, p)
		h.device.Receive(p)
		return true, nil
	})
}

func (n *memory) Refresh([]*crowd.Member) error { return nil }

func (n *memory) Deadline(m *crowd.Member) time.Duration { return n.hosts.Of(m).device.Deadline() }

func (n *memory) Advance(now time.Duration, members ...*crowd.Member) error {
	for _, m := range members {
		for h := n.hosts.Of(m); h.device.Deadline() <= now; {
			if err := h.device.Tick(h.device.Deadline(), &n.out); err != nil {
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
	n.taps.Observe(wire.Tap{Place: wire.Medium, Number: uint32(cluster)}, p.At, p)
	if !p.Kind.Broadcast() {
		n.stream.Hear(cluster, p)
		return
	}
	for _, m := range n.loop.Members(cluster) {
		if h := n.hosts.Of(m); h.receiver.Hears(p, from.Distance(m.Position)) {
			n.taps.Observe(wire.Tap{Place: wire.D2D, Number: uint32(m.Device)}, p.At, p)
			h.device.Receive(p)
		}
	}
}

// BeginCluster prefetches the cluster's devices. Each loop follows one more pointer, so that the cache misses within a
// loop overlap.
func (n *memory) BeginCluster(cluster wire.Cluster) error {
	if n.loop.Run.Census.Peak < leastToWarm {
		return nil
	}
	members := n.loop.Members(cluster)
	for _, m := range members {
		prefetch.Value(m)
	}
	for _, m := range members {
		prefetch.Value(n.hosts.Of(m))
	}
	for _, m := range members {
		prefetch.Value(n.hosts.Of(m).device)
	}
	n.taps.Expect(members)
	return nil
}
