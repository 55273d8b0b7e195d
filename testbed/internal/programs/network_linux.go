package programs

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/addressing"
	"github.com/d2dlab/d2dlab/topology"
)

// host is the server, which has no member, or a device.
type host struct {
	member   *crowd.Member
	result   *results.Host
	space    *topology.Host
	b2d, d2d *topology.Link
	address  addressing.Number
	// cutOff is set during an outage, and gone once it has left the network.
	cutOff, gone bool
	queue        link.Queue[[]byte]
	b2dLoss      link.Loss
	receiver     medium.Receiver

	// namespace is what /proc calls its network namespace, once it has had a command.
	namespace string
	running   bool
	started   time.Time
}

func (h *host) device() wire.Device {
	if h.member == nil {
		return 0
	}
	return h.member.Device
}

// network is the hosts and their links. netem, if it is used, impairs B2D links as it does
// for `run`. All else is done by taking frames from the tap and sending them on.
type network struct {
	*topology.Network
	b     *blueprint.Blueprint
	tap   *topology.Tap
	netem bool
	// router is nil unless the kernel carries B2D frames.
	router *topology.Segment
	server *host
	// owners has the host of each link, and addressed the devices by their B2D address.
	owners    map[*topology.Link]*host
	addressed map[netip.Addr]*host
}

func openNetwork(b *blueprint.Blueprint) (n *network, err error) {
	// The ring lets the relay fall 32,000 frames behind.
	const ringBytes = 64 << 20
	n = &network{b: b, server: &host{}, owners: map[*topology.Link]*host{}, addressed: map[netip.Addr]*host{}}
	if n.Network, err = topology.Open(topology.Config{BackEnd: topology.Netem}); err != nil {
		return nil, err
	}
	n.netem = n.Support().Netem && (b.BackEnd == blueprint.Netem || b.BackEnd == blueprint.Auto && b.NetemBias() == "")
	if b.BackEnd == blueprint.Netem && !n.netem {
		return nil, fmt.Errorf("%w: b2d.link is netem, which this kernel lacks; load it with `sudo modprobe sch_netem`, or use the relay", topology.ErrUnavailable)
	}
	if n.netem && b.NetemDelays() {
		n.router, err = n.AddRouter()
	}
	if err == nil {
		n.server.space, err = n.AddHost("server")
	}
	if err == nil {
		n.server.b2d, err = n.addLink(n.server, topology.LinkConfig{Name: "b2d", Address: addressing.Server, Routes: []netip.Prefix{addressing.B2DSubnet}, Segment: n.router})
	}
	if err == nil {
		n.tap, err = n.OpenTap(ringBytes)
	}
	return n, err
}

func (n *network) addLink(h *host, config topology.LinkConfig) (*topology.Link, error) {
	added, err := h.space.AddLink(config)
	n.owners[added] = h
	return added, err
}

func (n *network) addDevice(m *crowd.Member) (h *host, err error) {
	b, own := n.b, &n.b.Links[m.Link]
	h = &host{member: m, address: addressing.Of(b, m)}
	h.queue, h.b2dLoss = crowd.Downlink[[]byte](b, m)
	var radio *medium.Radio
	if b.Radio != nil {
		// A packet of the usual MTU fits one 802.11 frame.
		radio = new(*b.Radio)
		radio.Frames = 1
	}
	h.receiver = medium.NewReceiver(draw.Seed(b.Seed), m.Device, b.D2DLoss, radio)
	b2d := topology.LinkConfig{Name: "b2d", Address: h.address.B2D(), Routes: []netip.Prefix{addressing.Server}, Segment: n.router}
	if n.netem {
		random := b.Draws(draw.B2DLoss, m.Device)
		b2d.Seed, b2d.Loss, b2d.Burst, h.b2dLoss = random.Uint64(), own.Loss, own.Burst, link.Loss{}
	}
	if n.router != nil {
		b2d.Delay, b2d.Jitter, b2d.BitsPerSecond = own.Delay, own.Jitter, own.BitsPerSecond
	}
	if h.space, err = n.AddHost(fmt.Sprint("device-", m.Device)); err != nil {
		return nil, err
	}
	if h.b2d, err = n.addLink(h, b2d); err != nil {
		return nil, err
	}
	if h.d2d, err = n.addLink(h, topology.LinkConfig{Name: "d2d", Address: h.address.D2D()}); err != nil {
		return nil, err
	}
	n.addressed[h.address.B2D().Addr()] = h
	return h, h.space.Do(routeGroups)
}

// routeGroups sends multicast and 255.255.255.255 to the cluster. The thread must be in the host.
func routeGroups() error {
	d2d, err := netlink.LinkByName("d2d")
	if err != nil {
		return err
	}
	return netlink.RouteAdd(&netlink.Route{LinkIndex: d2d.Attrs().Index, Scope: netlink.SCOPE_LINK, Dst: &net.IPNet{IP: net.IP{224, 0, 0, 0}, Mask: net.CIDRMask(3, 32)}})
}

func (n *network) setOutage(h *host, cutOff bool) error {
	if h.cutOff == cutOff {
		return nil
	}
	h.cutOff = cutOff
	h.queue.Clear()
	return h.b2d.SetUp(!cutOff)
}

func (n *network) unplug(h *host) error {
	h.gone = true
	h.queue.Clear()
	delete(n.owners, h.b2d)
	delete(n.owners, h.d2d)
	delete(n.addressed, h.address.B2D().Addr())
	return cmp.Or(h.b2d.Remove(), h.d2d.Remove())
}
