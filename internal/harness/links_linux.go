package harness

import (
	"fmt"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/topology"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// links is the topology with its impairments, shared between netem and the relay:
//
//	                  loss    delay, jitter, rate
//	netem, real       netem   netem
//	netem, lockstep   netem   relay, on the virtual clock
//	relay             relay   relay
type links struct {
	b             *blueprint.Blueprint
	network       *topology.Network
	tap           *topology.Tap
	netem, seeded bool
	// routed means that B2D frames never pass through the relay.
	routed bool
	relays []relay
	// due is no later than the next arrival on any relay.
	due time.Duration
}

// relay is one device's links in user space.
type relay struct {
	queue            link.Queue[[]byte]
	b2dLoss, d2dLoss link.Loss
	up               bool
}

func openLinks(b *blueprint.Blueprint) (*links, error) {
	network, err := topology.Open()
	if err != nil {
		return nil, err
	}
	l := &links{b: b, network: network, relays: make([]relay, b.Devices()+1), due: wire.Never}
	if b.BackEnd == blueprint.Netem || b.BackEnd == blueprint.Auto && b.NetemBias() == "" {
		support := network.Probe()
		l.netem, l.seeded = support.Netem && (support.Classify || !b.Lossy), support.Seeded
	}
	if b.BackEnd == blueprint.Netem && !l.netem {
		network.Close()
		return nil, fmt.Errorf("%w: b2d.link is netem, but %s", ErrUnavailable, NoNetem)
	}
	const ethernetHeader, usualMTU = 14, 1500
	l.routed = l.netem && b.Clock == blueprint.Real
	config := topology.Config{
		// A chunk that fragments is lost with any of its pieces.
		Clusters: b.Clusters, MTU: max(b.LongestFrame()-ethernetHeader, usualMTU),
		Route: l.routed, Isolate: b.Lossy && !l.netem,
		Lossy: topology.Match{Offset: wire.KindOffset, Value: byte(wire.D2DChunk)},
		Seed: func(port topology.Port) uint64 {
			random := b.Seed.Stream(draw.B2DLoss, uint64(port), 1)
			return random.Uint64()
		},
	}
	if l.netem {
		config.B2D, config.D2D = link.Impairment{Loss: b.B2D.Loss, Burst: b.B2D.Burst}, b.D2D
	}
	ring := 0
	if l.routed {
		config.B2D = b.B2D
	}
	if b.Clock == blueprint.Real {
		ring = 32 << 20
	}
	if err = network.Build(config); err == nil {
		l.tap, err = network.OpenTap(ring)
	}
	if err != nil {
		network.Close()
		return nil, err
	}
	return l, nil
}

func (l *links) addHost(device wire.Device, inhabit func() error) error {
	b := l.b
	l.relays[device] = relay{
		queue:   blueprint.QueueOf[[]byte](b, device),
		b2dLoss: b.LossOf(draw.B2DLoss, device), d2dLoss: b.LossOf(draw.D2DLoss, device), up: true,
	}
	return l.network.AddHost(topology.Host(device), inhabit)
}

// cut stops relaying to a device, and loses what is in flight.
func (l *links) cut(device wire.Device) {
	l.relays[device].up = false
	l.relays[device].queue.Clear()
}

func (l *links) SetLink(device wire.Device, up bool) error {
	l.cut(device)
	l.relays[device].up = up
	return l.network.SetB2D(topology.Host(device), up)
}

func (l *links) unplug(device wire.Device) error {
	l.cut(device)
	return l.network.Unplug(topology.Host(device))
}

// enqueue takes a frame from the uplink.
func (l *links) enqueue(now time.Duration, device wire.Device, frame []byte) {
	if r := &l.relays[device]; !l.routed && r.up {
		r.queue.Push(now, len(frame), slices.Clone(frame))
		l.due = min(l.due, r.queue.Next())
	}
}

// passB2D puts a frame that is due on a device's link, and reports whether the relay let it by.
func (l *links) passB2D(device wire.Device, frame []byte) (bool, error) {
	if !l.netem && l.relays[device].b2dLoss.Drops() {
		return false, nil
	}
	return true, l.tap.Send(topology.B2D.Port(uint32(device)), frame)
}

// passD2D does the same for a device's broadcast, which the bridge forwards
// itself unless the relay must lose some.
func (l *links) passD2D(device wire.Device, kind wire.Kind, frame []byte) (bool, error) {
	if l.netem || !l.b.Lossy || kind == wire.Schedule {
		return true, nil
	}
	if kind == wire.D2DChunk && l.relays[device].d2dLoss.Drops() {
		return false, nil
	}
	return true, l.tap.Send(topology.D2D.Port(uint32(device)), frame)
}

// releaseDue passes on all B2D frames that are due on the real clock.
func (l *links) releaseDue(now time.Duration) error {
	if now < l.due {
		return nil
	}
	l.due = wire.Never
	for n := range l.relays {
		queue := &l.relays[n].queue
		err := queue.Release(now+1, func(_ time.Duration, frame []byte) (bool, error) { return l.passB2D(wire.Device(n), frame) })
		if err != nil {
			return err
		}
		l.due = min(l.due, queue.Next())
	}
	return nil
}
