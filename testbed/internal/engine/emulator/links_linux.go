package emulator

import (
	"fmt"
	"net/netip"
	"sync"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/internal/relay"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/topology"
)

// links is the run's topology.
type links struct {
	b2d     hostlinks.B2D
	b       *blueprint.Run
	network *topology.Network
	socket  *serverSocket
	// bridged means that a bridge carries D2D frames. It cannot if the harness must lose some, and in
	// lockstep it would only cost time: moving its ports takes longer than passing the frames on.
	bridged bool
	// sharedMonitor means that all monitors use one link, which they can where clusters take turns.
	sharedMonitor bool
	// A cluster's bridge is nil if the harness carries D2D frames.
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
	address  hostlinks.Number
	b2d, d2d *topology.Link
	// port is the part of the B2D link that is not the kernel's.
	port     *relay.Port
	receiver medium.Receiver
}

func openLinks(b *blueprint.Run) (*links, error) {
	const ethernetHeader, usualMTU = 14, 1500
	// A chunk that fragments is lost with any of its pieces.
	network, err := topology.Open(topology.Config{
		BackEnd: topology.Netem, MTU: max(b.LongestFrame()-ethernetHeader, usualMTU),
	})
	if err != nil {
		return nil, err
	}
	l := &links{b: b, network: network, taps: map[*topology.Link]tapped{}, bridges: map[wire.Cluster]*topology.Segment{}}
	support := network.Support()
	if l.b2d, err = hostlinks.NewB2D(b, network, support.Netem && (support.Matching || !b.Lossy)); err != nil {
		return nil, err
	}
	l.sharedMonitor = b.Clock == blueprint.Lockstep
	l.bridged = !l.sharedMonitor && (!b.Lossy || l.b2d.Netem && b.Radio == nil)
	return l, l.addServer()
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
	if _, err = l.add(server, tapped{Tap: wire.Tap{Place: wire.Uplink}}, l.b2d.Uplink("uplink")); err != nil {
		return err
	}
	if l.socket, err = openServerSocket(server); err == nil && l.sharedMonitor {
		return l.addMonitor(server, allClusters)
	}
	for cluster := wire.Cluster(1); err == nil && int(cluster) <= l.b.Clusters; cluster++ {
		err = l.addMonitor(server, cluster)
	}
	return err
}

func (l *links) addMonitor(server *topology.Host, cluster wire.Cluster) (err error) {
	if l.bridged {
		if l.bridges[cluster], err = l.network.AddBridge(); err != nil {
			return err
		}
	}
	tap := wire.Tap{Place: wire.Medium, Number: uint32(cluster)}
	config := topology.LinkConfig{
		Name: tap.String(), Address: hostlinks.Monitor, Neighbours: []netip.Addr{hostlinks.Broadcast},
		Segment: l.bridges[cluster],
	}
	_, err = l.add(server, tapped{Tap: tap}, config)
	if err != nil {
		return err
	}
	return l.socket.learn(tap)
}

// allClusters stands for the one link that all monitors share in lockstep.
const allClusters wire.Cluster = 0

// addHost makes a device's host, in no cluster, and runs start in it. The host lasts as long as the process
// that start leaves there.
func (l *links) addHost(d *host, start func() error) error {
	b, device := l.b, d.member.Device
	b2d, port := l.b2d.Downlink(d.member)
	d.links = hostLinks{address: hostlinks.Of(&b.Crowd, d.member), port: port}
	d2d := topology.LinkConfig{
		Name: "d2d", Address: d.links.address.D2D(), Neighbours: []netip.Addr{hostlinks.Monitor.Addr(), hostlinks.Broadcast},
	}
	if l.b2d.Netem && b.Radio == nil {
		d2d.Seed, d2d.Loss, d2d.Only = l.b2d.D2DSeed(d.member), b.D2DLoss,
			&topology.Match{Offset: wire.KindOffset, Value: byte(medium.Losable)}
	}
	d.links.receiver = medium.NewReceiver(draw.Seed(b.Seed), device, b.D2DLoss-d2d.Loss, b.Radio)
	space, err := l.network.AddHost(fmt.Sprint("device-", device))
	if err == nil {
		d.links.b2d, err = l.add(space, tapped{wire.Tap{Place: wire.B2D, Number: uint32(device)}, d}, b2d)
	}
	if err == nil {
		d.links.d2d, err = l.add(space, tapped{wire.Tap{Place: wire.D2D, Number: uint32(device)}, d}, d2d)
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
