package usercmd

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/topology"
)

// host is the server, which has no member, or a device.
type host struct {
	member *crowd.Member
	result *results.Host
	space  *topology.Host
	// b2d has only a link at the server.
	b2d     hostlinks.Downlink
	d2d     *topology.Link
	address hostlinks.Number
	// cutOff is set during an outage, and gone once it has left the network.
	cutOff, gone bool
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

// network is the hosts and their links. The harness carries all D2D frames.
type network struct {
	*topology.Network
	hostlinks.B2D
	b      *blueprint.Blueprint
	tap    *topology.Tap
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
	if n.B2D, err = hostlinks.NewB2D(b, n.Network, n.Support().Netem); err == nil {
		n.server.space, err = n.AddHost("server")
	}
	if err == nil {
		n.server.b2d.Link, err = n.addLink(n.server, n.Uplink("b2d"))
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
	b := n.b
	b2d, downlink := n.Downlink(m)
	h = &host{member: m, address: hostlinks.Of(b, m), b2d: downlink}
	var radio *medium.Radio
	if b.Radio != nil {
		// A packet of the usual MTU fits one 802.11 frame.
		radio = new(*b.Radio)
		radio.Frames = 1
	}
	h.receiver = medium.NewReceiver(draw.Seed(b.Seed), m.Device, b.D2DLoss, radio)
	if h.space, err = n.AddHost(fmt.Sprint("device-", m.Device)); err != nil {
		return nil, err
	}
	if h.b2d.Link, err = n.addLink(h, b2d); err != nil {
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
	h.b2d.Queue.Clear()
	return h.b2d.Link.SetUp(!cutOff)
}

func (n *network) unplug(h *host) error {
	h.gone = true
	h.b2d.Queue.Clear()
	delete(n.owners, h.b2d.Link)
	delete(n.owners, h.d2d)
	delete(n.addressed, h.address.B2D().Addr())
	return cmp.Or(h.b2d.Link.Remove(), h.d2d.Remove())
}
