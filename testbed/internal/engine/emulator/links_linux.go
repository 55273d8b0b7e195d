package emulator

import (
	"net/netip"
	"sync"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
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
	// bridged means that a kernel bridge carries D2D packets. The harness carries them itself if it must lose some, and
	// also in lockstep, where moving a bridge's ports takes longer than forwarding does.
	bridged bool
	// bridges is empty if the harness carries D2D packets.
	bridges map[wire.Cluster]*topology.Segment
	// taps says where in the capture each link belongs.
	taps map[*topology.Link]tapPoint
	// adding guards taps while devices start in parallel.
	adding sync.Mutex
}

// tapPoint is a link's place in the capture, and the device whose link it is.
type tapPoint struct {
	wire.Tap
	host *host
}

func openLinks(b *blueprint.Run) (*links, error) {
	const ethernetHeader, usualMTU = 14, 1500
	// A chunk that fragments is lost with any of its pieces.
	network, err := topology.Open(topology.Config{
		BackEnd: topology.Netem, MTU: max(b.LongestPacket()-ethernetHeader, usualMTU),
	})
	if err != nil {
		return nil, err
	}
	l := &links{b: b, network: network, taps: map[*topology.Link]tapPoint{}, bridges: map[wire.Cluster]*topology.Segment{}}
	support := network.Support()
	if l.b2d, err = hostlinks.NewB2D(b, network, support.Netem && (support.Matching || !b.Lossy)); err != nil {
		return nil, err
	}
	l.bridged = b.Clock != blueprint.Lockstep && (!b.Lossy || l.b2d.Netem && b.Radio == nil)
	return l, l.addServer()
}

// addServer makes the host of the server and the monitors, which lasts as long as their socket.
func (l *links) addServer() error {
	var server hostlinks.Host
	err := server.Create(l.network, 0, l.b2d.Uplink("uplink"))
	if err != nil {
		return err
	}
	defer server.Namespace.Release()
	l.taps[server.B2D] = tapPoint{Tap: wire.Tap{Place: wire.Uplink}}
	if l.socket, err = openServerSocket(server.Namespace); err == nil && l.b.Clock == blueprint.Lockstep {
		// Clusters take turns in lockstep, so all monitors can use one link.
		return l.addMonitor(server.Namespace, allClusters)
	}
	for cluster := wire.Cluster(1); err == nil && int(cluster) <= l.b.Clusters; cluster++ {
		err = l.addMonitor(server.Namespace, cluster)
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
	link, err := server.AddLink(topology.LinkConfig{
		Name: tap.String(), Address: hostlinks.Monitor, Neighbours: []netip.Addr{hostlinks.Broadcast},
		Segment: l.bridges[cluster],
	})
	if err != nil {
		return err
	}
	l.taps[link] = tapPoint{Tap: tap}
	return l.socket.findInterface(tap)
}

// allClusters stands for the one link that all monitors share in lockstep.
const allClusters wire.Cluster = 0

// addHost makes a device's host, in no cluster, and runs start in it. The host lasts as long as the process
// that start leaves there.
func (l *links) addHost(d *host, start func() error) error {
	b, device := l.b, d.member.Device
	b2d, port := l.b2d.Downlink(d.member)
	d.links = hostlinks.Host{Address: hostlinks.Of(&b.Crowd, d.member), Port: port}
	d2d := topology.LinkConfig{Neighbours: []netip.Addr{hostlinks.Monitor.Addr(), hostlinks.Broadcast}}
	if l.b2d.Netem && b.Radio == nil {
		d2d.Seed, d2d.Loss, d2d.Only = l.b2d.D2DSeed(d.member), b.D2DLoss,
			&topology.Match{Offset: wire.KindOffset, Value: byte(medium.Losable)}
	}
	d.links.Receiver = medium.NewReceiver(draw.Seed(b.Seed), device, b.D2DLoss-d2d.Loss, b.Radio)
	if err := d.links.CreateDevice(l.network, device, b2d, d2d); err != nil {
		return err
	}
	l.adding.Lock()
	l.taps[d.links.B2D] = tapPoint{wire.Tap{Place: wire.B2D, Number: uint32(device)}, d}
	l.taps[d.links.D2D] = tapPoint{wire.Tap{Place: wire.D2D, Number: uint32(device)}, d}
	l.adding.Unlock()
	return d.links.Namespace.Do(func() error {
		// The thread now holds the namespace, and descriptors may be scarce.
		d.links.Namespace.Release()
		return start()
	})
}
