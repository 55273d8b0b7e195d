package emulator

import (
	"cmp"
	"fmt"
	"net/netip"
	"sync"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/addressing"
	"github.com/d2dlab/d2dlab/topology"
)

// links is the run's topology. What netem cannot do for it, the harness does by
// taking frames from the tap and sending them on:
//
//	                  loss      delay, jitter, rate
//	netem, real       netem     netem
//	netem, lockstep   netem     harness, on the virtual clock
//	relay             harness   harness
type links struct {
	b       *blueprint.Blueprint
	network *topology.Network
	socket  *serverSocket
	netem   bool
	// router is nil if the harness carries B2D frames. A cluster's bridge is nil if it carries D2D frames.
	router  *topology.Segment
	bridges map[wire.Cluster]*topology.Segment
	// taps says where in the capture each link belongs.
	taps map[*topology.Link]tapped
	// adding guards it while devices start together.
	adding sync.Mutex
}

// tapped is a link's place in the capture, and the device whose link it is.
type tapped struct {
	wire.Tap
	host *host
}

// hostLinks is one device's links, with what the harness needs to carry their frames.
type hostLinks struct {
	address          addressing.Number
	b2dLink, d2dLink *topology.Link
	queue            link.Queue[[]byte]
	b2dLoss          link.Loss
	receiver         medium.Receiver
	up               bool
}

func openLinks(b *blueprint.Blueprint) (*links, error) {
	const ethernetHeader, usualMTU = 14, 1500
	// A chunk that fragments is lost with any of its pieces.
	network, err := topology.Open(topology.Config{BackEnd: topology.Netem, MTU: max(b.LongestFrame()-ethernetHeader, usualMTU)})
	if err != nil {
		return nil, err
	}
	l := &links{b: b, network: network, taps: map[*topology.Link]tapped{}, bridges: map[wire.Cluster]*topology.Segment{}}
	support := network.Support()
	l.netem = support.Netem && (support.Matching || !b.Lossy) && (b.BackEnd == blueprint.Netem || b.BackEnd == blueprint.Auto && b.NetemBias() == "")
	if b.BackEnd == blueprint.Netem && !l.netem {
		return nil, fmt.Errorf("%w: b2d.link is netem, but %s", ErrUnavailable, NoNetem)
	}
	if l.netem && b.NetemDelays() {
		l.router, err = network.AddRouter()
	}
	return l, cmp.Or(err, l.addServer())
}

func (l *links) add(to *topology.Host, tap tapped, config topology.LinkConfig) (*topology.Link, error) {
	added, err := to.AddLink(config)
	l.adding.Lock()
	defer l.adding.Unlock()
	l.taps[added] = tap
	return added, err
}

// addServer makes the host of the server and the monitors, which lasts as long as their socket.
func (l *links) addServer() error {
	server, err := l.network.AddHost("server")
	if err != nil {
		return err
	}
	defer server.Release()
	uplink := topology.LinkConfig{Name: "uplink", Address: addressing.Server, Routes: []netip.Prefix{addressing.B2DSubnet}, Segment: l.router}
	if _, err = l.add(server, tapped{Tap: wire.Tap{Place: wire.Uplink}}, uplink); err != nil {
		return err
	}
	if l.socket, err = openServerSocket(server); err == nil && l.b.Clock == blueprint.Lockstep {
		return l.addMonitor(server, allClusters)
	}
	for cluster := wire.Cluster(1); err == nil && int(cluster) <= l.b.Clusters; cluster++ {
		err = l.addMonitor(server, cluster)
	}
	return err
}

func (l *links) addMonitor(server *topology.Host, cluster wire.Cluster) (err error) {
	if l.bridged() {
		if l.bridges[cluster], err = l.network.AddBridge(); err != nil {
			return err
		}
	}
	tap := wire.Tap{Place: wire.Medium, Number: uint32(cluster)}
	config := topology.LinkConfig{Name: tap.String(), Address: addressing.Monitor, Neighbours: []netip.Addr{addressing.Broadcast}, Segment: l.bridges[cluster]}
	_, err = l.add(server, tapped{Tap: tap}, config)
	return cmp.Or(err, l.socket.learn(tap))
}

// allClusters stands for the one link that all monitors share in lockstep.
const allClusters wire.Cluster = 0

// bridged reports whether a bridge carries D2D frames. It cannot if the harness must lose some, and in
// lockstep it would only cost time: moving its ports takes longer than passing the frames on.
func (l *links) bridged() bool {
	return l.b.Clock == blueprint.Real && (!l.b.Lossy || l.netem && l.b.Radio == nil)
}

// addHost makes a device's host, in no cluster, and runs start in it. The host lasts as long as the process that start leaves there.
func (l *links) addHost(d *host, start func() error) error {
	b, device, own := l.b, d.member.Device, &l.b.Links[d.member.Link]
	d.hostLinks = hostLinks{address: addressing.Of(b, d.member), up: true}
	d.queue, d.b2dLoss = crowd.Downlink[[]byte](b, d.member)
	b2d := topology.LinkConfig{Name: "b2d", Address: d.address.B2D(), Routes: []netip.Prefix{addressing.Server}, Segment: l.router}
	d2d := topology.LinkConfig{Name: "d2d", Address: d.address.D2D(), Neighbours: []netip.Addr{addressing.Monitor.Addr(), addressing.Broadcast}}
	if l.netem {
		// Digests on netem rest on these seeds.
		seed := func(kind uint64) uint64 {
			random := draw.Seed(b.Seed).Stream(draw.B2DLoss, kind<<16+uint64(device), 1)
			return random.Uint64()
		}
		b2d.Seed, b2d.Loss, b2d.Burst, d.b2dLoss = seed(4), own.Loss, own.Burst, link.Loss{}
		if b.Radio == nil {
			d2d.Seed, d2d.Loss, d2d.Only = seed(5), b.D2DLoss, &topology.Match{Offset: wire.KindOffset, Value: byte(medium.Losable)}
		}
	}
	d.receiver = medium.NewReceiver(draw.Seed(b.Seed), device, b.D2DLoss-d2d.Loss, b.Radio)
	if l.router != nil {
		b2d.Delay, b2d.Jitter, b2d.BitsPerSecond = own.Delay, own.Jitter, own.BitsPerSecond
	}
	space, err := l.network.AddHost(fmt.Sprint("device-", device))
	if err == nil {
		d.b2dLink, err = l.add(space, tapped{wire.Tap{Place: wire.B2D, Number: uint32(device)}, d}, b2d)
	}
	if err == nil {
		d.d2dLink, err = l.add(space, tapped{wire.Tap{Place: wire.D2D, Number: uint32(device)}, d}, d2d)
	}
	if err != nil {
		return err
	}
	return space.Do(func() error {
		// The thread now holds the namespace, and descriptors may be scarce.
		space.Release()
		return start()
	})
}

// cut stops carrying frames to a device, and loses those in flight.
func (d *hostLinks) cut() {
	d.up = false
	d.queue.Clear()
}

// passB2D puts a frame that is due on a device's link, unless it is to be lost here.
func (h *worker) passB2D(d *host, frame []byte) (bool, error) {
	if d.b2dLoss.Drops() {
		return false, nil
	}
	return true, h.tap.Send(d.b2dLink, frame)
}
