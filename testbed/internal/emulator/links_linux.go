package emulator

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/topology"
)

// All clusters use one subnet, so a device that moves needs no new address.
var (
	serverAddress    = netip.MustParsePrefix("10.0.0.1/32")
	b2dSubnet        = netip.MustParsePrefix("10.1.0.0/16")
	monitorAddress   = netip.MustParsePrefix("10.2.255.254/16")
	broadcastAddress = netip.MustParseAddr("10.2.255.255")
)

func b2dAddress(device wire.Device) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 1, byte(device >> 8), byte(device)})
}

func d2dAddress(device wire.Device) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 2, byte(device >> 8), byte(device)})
}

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
	tap     *topology.Tap
	socket  *serverSocket
	netem   bool
	// router is nil if the harness carries B2D frames, and bridges if it carries D2D frames.
	router  *topology.Segment
	bridges []*topology.Segment
	// taps says where in the capture each link belongs.
	taps   map[*topology.Link]wire.Tap
	ofHost []hostLinks
	// due is no later than the next arrival on any B2D link that the harness carries.
	due time.Duration
}

// hostLinks is one device's links, with what the harness needs to carry their frames.
type hostLinks struct {
	b2d, d2d *topology.Link
	queue    link.Queue[[]byte]
	b2dLoss  link.Loss
	receiver medium.Receiver
	up       bool
}

func openLinks(b *blueprint.Blueprint) (*links, error) {
	const ethernetHeader, usualMTU = 14, 1500
	// A chunk that fragments is lost with any of its pieces.
	network, err := topology.Open(topology.Config{BackEnd: topology.Netem, MTU: max(b.LongestFrame()-ethernetHeader, usualMTU)})
	if err != nil {
		return nil, err
	}
	l := &links{b: b, network: network, taps: map[*topology.Link]wire.Tap{}, ofHost: make([]hostLinks, b.Devices()+1), due: wire.Never}
	wanted, support := b.BackEnd == blueprint.Netem || b.BackEnd == blueprint.Auto && b.NetemBias() == "", network.Support()
	if l.netem = wanted && support.Netem && (support.Matching || !b.Lossy); b.BackEnd == blueprint.Netem && !l.netem {
		return nil, fmt.Errorf("%w: b2d.link is netem, but %s", ErrUnavailable, NoNetem)
	}
	ring := 0
	if b.Clock == blueprint.Real {
		if ring = 32 << 20; l.netem {
			l.router, err = network.AddRouter()
		}
	}
	if err = cmp.Or(err, l.addServer()); err == nil {
		l.tap, err = network.OpenTap(ring)
	}
	return l, err
}

func (l *links) add(host *topology.Host, tap wire.Tap, config topology.LinkConfig) (*topology.Link, error) {
	added, err := host.AddLink(config)
	l.taps[added] = tap
	return added, err
}

// addServer makes the host of the server and the monitors, with a link into each cluster.
func (l *links) addServer() error {
	host, err := l.network.AddHost("server")
	if err != nil {
		return err
	}
	defer host.Release()
	_, err = l.add(host, wire.Tap{Place: wire.Uplink}, topology.LinkConfig{Name: "uplink", Address: serverAddress, Routes: []netip.Prefix{b2dSubnet}, Segment: l.router})
	l.bridges = make([]*topology.Segment, l.b.Clusters+1)
	for cluster := 1; cluster <= l.b.Clusters && err == nil; cluster++ {
		if l.bridged() {
			l.bridges[cluster], err = l.network.AddBridge()
		}
		if tap := (wire.Tap{Place: wire.Medium, Number: uint32(cluster)}); err == nil {
			_, err = l.add(host, tap, topology.LinkConfig{Name: tap.String(), Address: monitorAddress, Neighbours: []netip.Addr{broadcastAddress}, Segment: l.bridges[cluster]})
		}
	}
	if err == nil {
		l.socket, err = openServerSocket(host, l.b.Clusters)
	}
	return err
}

// bridged reports whether the kernel carries D2D frames. It cannot if the harness must lose some.
func (l *links) bridged() bool { return l.netem || !l.b.Lossy }

// addHost makes a device's host, in no cluster, and runs start in it. The host lasts as long as the process that start leaves there.
func (l *links) addHost(device wire.Device, start func() error) error {
	b, d := l.b, &l.ofHost[device]
	*d = hostLinks{queue: link.NewQueue[[]byte](&b.B2D, b.Draws(draw.B2DJitter, device)), up: true}
	b2d := topology.LinkConfig{Name: "b2d", Address: netip.PrefixFrom(b2dAddress(device), 32), Routes: []netip.Prefix{serverAddress}, Segment: l.router}
	d2d := topology.LinkConfig{Name: "d2d", Address: netip.PrefixFrom(d2dAddress(device), 16), Neighbours: []netip.Addr{monitorAddress.Addr(), broadcastAddress}}
	if l.netem {
		// Digests on netem rest on these seeds.
		seed := func(kind uint64) uint64 {
			random := draw.Seed(b.Seed).Stream(draw.B2DLoss, kind<<16|uint64(device), 1)
			return random.Uint64()
		}
		b2d.Seed, b2d.Loss, b2d.Burst = seed(4), b.B2D.Loss, b.B2D.Burst
		d2d.Seed, d2d.Loss, d2d.Only = seed(5), b.D2DLoss, &topology.Match{Offset: wire.KindOffset, Value: byte(medium.Losable)}
		d.receiver = medium.NewReceiver(draw.Seed(b.Seed), device, 0)
	} else {
		d.b2dLoss, d.receiver = link.NewLoss(b.B2D, b.Draws(draw.B2DLoss, device)), medium.NewReceiver(draw.Seed(b.Seed), device, b.D2DLoss)
	}
	if l.router != nil {
		b2d.Delay, b2d.Jitter, b2d.BitsPerSecond = b.B2D.Delay, b.B2D.Jitter, b.B2D.BitsPerSecond
	}
	host, err := l.network.AddHost(fmt.Sprint("device-", device))
	if err == nil {
		d.b2d, err = l.add(host, wire.Tap{Place: wire.B2D, Number: uint32(device)}, b2d)
	}
	if err == nil {
		d.d2d, err = l.add(host, wire.Tap{Place: wire.D2D, Number: uint32(device)}, d2d)
	}
	if err != nil {
		return err
	}
	return host.Do(func() error {
		// The thread now holds the namespace, and descriptors may be scarce.
		host.Release()
		return start()
	})
}

// cut stops carrying frames to a device, and loses those in flight.
func (l *links) cut(device wire.Device) {
	l.ofHost[device].up = false
	l.ofHost[device].queue.Clear()
}

func (l *links) SetLink(device wire.Device, up bool) error {
	l.cut(device)
	l.ofHost[device].up = up
	return l.ofHost[device].b2d.SetUp(up)
}

func (l *links) unplug(device wire.Device) error {
	l.cut(device)
	d := &l.ofHost[device]
	delete(l.taps, d.b2d)
	delete(l.taps, d.d2d)
	return errors.Join(d.b2d.Remove(), d.d2d.Remove())
}

// enqueue takes a frame from the uplink.
func (l *links) enqueue(now time.Duration, device wire.Device, frame []byte) {
	if d := &l.ofHost[device]; l.router == nil && d.up {
		d.queue.Push(now, len(frame), slices.Clone(frame))
		l.due = min(l.due, d.queue.Next())
	}
}

// passB2D puts a frame that is due on a device's link, unless it is to be lost here.
func (l *links) passB2D(device wire.Device, frame []byte) (bool, error) {
	d := &l.ofHost[device]
	if d.b2dLoss.Drops() {
		return false, nil
	}
	return true, l.tap.Send(d.b2d, frame)
}

// releaseDue passes on all B2D frames that are due on the real clock.
func (l *links) releaseDue(now time.Duration) error {
	if now < l.due {
		return nil
	}
	l.due = wire.Never
	for n := range l.ofHost {
		queue := &l.ofHost[n].queue
		err := queue.Release(now+1, func(_ time.Duration, frame []byte) (bool, error) { return l.passB2D(wire.Device(n), frame) })
		if err != nil {
			return err
		}
		l.due = min(l.due, queue.Next())
	}
	return nil
}
