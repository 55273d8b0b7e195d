package usercmd

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/internal/relay"
	"github.com/d2dlab/d2dlab/internal/wallclock"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// traffic counts and captures every packet, and has the relay forward those that the kernel does not.
type traffic struct {
	network *network
	loop    *timeline.Loop
	records *sender
	// sentBytes is the job's SentBytes.
	sentBytes int
	// epoch is when the first frame begins. Until the server is ready, it is when that was started.
	epoch    time.Time
	relay    relay.Relay
	channels []relay.Channel
	// cell is nil if there is none.
	cell *cell
	// carried is when packets were last handled, and backlog is set if some had to be left waiting then.
	carried time.Duration
	backlog bool
	// watched lists the devices whose queues may hold packets, and nextSample is when to sample them.
	watched    []*host
	nextSample time.Duration
	allDevices *meter
	// offloader is a host that has turned offloading on, or nil.
	offloader *host
}

func (t *traffic) now() time.Duration { return wallclock.Since(t.epoch) }

// restart sets the clock back to zero. It drops the packets in flight, since their times are on the old clock.
func (t *traffic) restart() {
	// Round(0) drops the monotonic reading: the kernel stamps packets by the wall clock.
	t.epoch, t.relay, t.channels = time.Now().Round(0), relay.Relay{}, make([]relay.Channel, t.network.b.Clusters+1)
	if t.network.b.Clock != blueprint.Virtual {
		t.relay.Clock = t.now
	}
	if b := t.network.b; b.Cell > 0 {
		t.cell = &cell{b: b, scheduler: t.relay.NewCell(b.Cell)}
	}
	t.carried, t.nextSample, t.allDevices = 0, 0, newMeter("all devices", 0)
	for _, h := range t.network.devices {
		t.network.newPorts(h)
	}
}

func (t *traffic) warnings() (all []string) {
	if t.offloader != nil {
		all = append(all, t.offloader.result.Name+" turned offloading on, so the links dropped its packets or took a bundle "+
			"of them for one, and the figures are wrong; leave `ethtool -K` out")
	}
	return append(all, t.relay.Lag.Warnings()...)
}

var errTurnOver = errors.New("the relay's turn is over")

// carry handles the packets that wait in the tap, and delivers those that are due in the relay. It stops after a
// bounded number, so that a flood cannot starve the rest of the harness.
func (t *traffic) carry() error {
	// Reading the clock is a costly system call in a private kernel, so it is not done for each packet.
	const turn, packetsPerReading = 1000, 16
	seen := 0
	err := t.network.tap.Drain(func(f topology.Frame) error {
		if err := t.handle(f); err != nil {
			return err
		}
		seen++
		if seen == turn {
			return errTurnOver
		}
		if seen%packetsPerReading == 0 && t.relay.Due() != wire.Never {
			t.carried = t.now()
		}
		return t.relay.Release(max(t.carried, f.At.Sub(t.epoch)))
	})
	if t.backlog = errors.Is(err, errTurnOver); err != nil && !t.backlog {
		return err
	}
	t.carried = t.now()
	return t.relay.Release(t.carried)
}

func (t *traffic) handle(f topology.Frame) error {
	h := t.network.owners[f.Link]
	if h == nil {
		return nil
	}
	tap := wire.Tap{Place: wire.B2D, Number: uint32(h.device())}
	switch {
	case f.Link == h.D2D && f.ToHost:
		tap.Place = wire.D2D
	case f.Link == h.D2D:
		tap = wire.Tap{Place: wire.Medium, Number: uint32(h.member.Attached)}
	case h == t.network.server:
		tap.Place = wire.Uplink
	}
	if t.sentBytes > 0 {
		if err := t.records.packet(tap, f.At, f.Data[:min(len(f.Data), t.sentBytes)], len(f.Data)); err != nil {
			return err
		}
	}
	if !f.ToHost {
		if f.Offloaded {
			t.offloader = h
		}
		// Going by the packet's timestamp keeps a slow harness from adding delay.
		return t.forward(h, f, max(f.At.Sub(t.epoch), 0))
	}
	if carries(f.Data, arp) {
		return nil
	}
	received := bucket{b2dBytes: int64(len(f.Data) - ipHeader)}
	if f.Link == h.D2D {
		received = bucket{d2dBytes: received.b2dBytes}
	}
	h.result.B2DBytes += received.b2dBytes
	h.result.D2DBytes += received.d2dBytes
	t.measure(h, f.At.Sub(t.epoch), received)
	return nil
}

// forward routes a packet that a host has sent.
func (t *traffic) forward(from *host, f topology.Frame, sent time.Duration) error {
	n := t.network
	if from != n.server {
		t.watch(from)
	}
	switch {
	case f.Link == from.D2D && n.b.D2DMegabits == 0:
		t.relay.Delivering(sent)
		return t.broadcast(from, from.member.Attached, f.Data)
	case f.Link == from.D2D:
		cluster, packet := from.member.Attached, slices.Clone(f.Data)
		airtime := medium.Airtime(max(len(packet)-udpPayload, 1), n.b.D2DMegabits)
		t.relay.Transmit(&t.channels[cluster], &from.channelQueue, sent, airtime, func() error {
			return t.broadcast(from, cluster, packet)
		})
	case from != n.server && n.b2d.Router == nil && isIPv4(f.Data):
		return t.relay.Forward(from.uplink, sent, f.Data)
	case from == n.server && isIPv4(f.Data):
		if to := n.addressed[netip.AddrFrom4([4]byte(f.Data[ipDestination:]))]; to != nil {
			t.watch(to)
			return t.forwardDownlink(to.Port, sent, f.Data)
		}
	}
	return nil
}

func (t *traffic) forwardDownlink(to *relay.Port, sent time.Duration, packet []byte) error {
	if t.network.b2d.Router != nil {
		return nil
	}
	if t.cell != nil {
		return t.cell.forward(to, sent, packet)
	}
	return t.relay.Forward(to, sent, packet)
}

// broadcast delivers a packet to those in a cluster whom it addresses. It needs no MAC learning, since a host's
// hardware address contains its IP address. Neighbour discovery is never lost: a real radio would retransmit it at
// once, while here a loss would cost a second.
func (t *traffic) broadcast(from *host, cluster wire.Cluster, packet []byte) error {
	toAll := packet[0]&1 == 1
	for _, m := range t.loop.Members(cluster) {
		to := t.network.devices[m]
		addressed := to != nil && to != from && (toAll || netip.AddrFrom4([4]byte(packet[2:])) == to.Address.D2D().Addr())
		if !addressed || !isNeighbourDiscovery(packet) && !to.Receiver.Catches(from.member.Position.Distance(m.Position)) {
			continue
		}
		if err := t.network.tap.Send(to.D2D, packet); err != nil {
			return err
		}
	}
	return nil
}
