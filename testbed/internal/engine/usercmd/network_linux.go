package usercmd

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/internal/relay"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/topology"
)

// host is the server, which has no member, or a device.
type host struct {
	hostlinks.Host
	member *crowd.Member
	result *results.Host
	// uplink is the part of the B2D uplink that the harness emulates in user space.
	uplink *relay.Port
	// channelQueue has the delay and the drops of its packets on the cluster's channel.
	channelQueue relay.Queueing
	meter        *meter
	// out is the host's result folder, or nil.
	out *os.Root
	// id is 0 until it has had a command.
	id      hostID
	running bool
	// watched is set while its queues may hold something.
	watched bool
	started time.Time
}

func (h *host) device() wire.Device {
	if h.member == nil {
		return 0
	}
	return h.member.Device
}

// network holds the hosts and their links. The harness forwards all D2D packets.
type network struct {
	b        *blueprint.Run
	topology *topology.Network
	b2d      hostlinks.B2D
	tap      *topology.Tap
	server   *host
	// devices holds the devices that are on the network. owners finds a host by a link, and addressed by its B2D
	// address.
	devices   map[*crowd.Member]*host
	owners    map[*topology.Link]*host
	addressed map[netip.Addr]*host
}

func openNetwork(b *blueprint.Run) (n *network, err error) {
	n = &network{
		b: b, server: &host{}, devices: map[*crowd.Member]*host{}, owners: map[*topology.Link]*host{},
		addressed: map[netip.Addr]*host{},
	}
	if n.topology, err = topology.Open(topology.Config{BackEnd: topology.Netem}); err != nil {
		return nil, err
	}
	if n.b2d, err = hostlinks.NewB2D(b, n.topology, n.topology.Support().Netem); err != nil {
		return nil, err
	}
	if err := n.server.Create(n.topology, 0, n.b2d.Uplink("b2d")); err != nil {
		return nil, err
	}
	n.owners[n.server.B2D] = n.server
	n.tap, err = n.topology.OpenLazyTap(ringBytes(b.Clock))
	return n, err
}

// ringBytes lets the relay fall 32,000 packets behind. In a private kernel it only falls behind by what one system call
// sends, and each page of the ring costs a fault there.
func ringBytes(clock blueprint.Clock) int {
	if clock == blueprint.Virtual {
		return 16 << 20
	}
	return 64 << 20
}

func (n *network) addDevice(m *crowd.Member) (*host, error) {
	b := n.b
	h := &host{member: m, Host: hostlinks.Host{Address: hostlinks.Of(&b.Crowd, m)}}
	var radio *medium.Radio
	if b.Radio != nil {
		// A packet of the usual MTU fits one 802.11 frame.
		radio = new(*b.Radio)
		radio.Frames = 1
	}
	h.Receiver = medium.NewReceiver(draw.Seed(b.Seed), m.Device, b.D2DLoss, radio)
	if err := h.CreateDevice(n.topology, m.Device, n.newPorts(h), topology.LinkConfig{}); err != nil {
		return nil, err
	}
	n.owners[h.B2D], n.owners[h.D2D] = h, h
	n.devices[m], n.addressed[h.Address.B2D().Addr()] = h, h
	if b.IPv6 {
		if err := h.Namespace.Do(func() error { return addIPv6(h.Address) }); err != nil {
			return nil, err
		}
	}
	return h, h.Namespace.Do(routeMulticast)
}

// newPorts gives a device the harness's part of its B2D link, and describes the kernel's part.
func (n *network) newPorts(h *host) (config topology.LinkConfig) {
	config, h.Port = n.b2d.Downlink(h.member)
	h.uplink = n.b2d.DeviceUplink(h.member, &config)
	h.Port.Loss, h.uplink.Loss = h.Port.Line.LoseFirst(), h.uplink.Line.LoseFirst()
	h.Port.Deliver = func(packet []byte) error { return n.tap.Send(h.B2D, packet) }
	h.uplink.Deliver = func(packet []byte) error { return n.tap.Send(n.server.B2D, packet) }
	return config
}

// routeMulticast routes multicast and 255.255.255.255 to the cluster. The thread must be in the host.
func routeMulticast() error {
	d2d, err := netlink.LinkByName("d2d")
	if err != nil {
		return err
	}
	groups := &net.IPNet{IP: net.IP{224, 0, 0, 0}, Mask: net.CIDRMask(3, 32)}
	return netlink.RouteAdd(&netlink.Route{LinkIndex: d2d.Attrs().Index, Scope: netlink.SCOPE_LINK, Dst: groups})
}

// addIPv6 gives d2d a link-local address that can be used at once. The thread must be in the host.
func addIPv6(device hostlinks.Number) error {
	// The interface must not generate an address of its own, or solicit a router.
	for _, setting := range [][2]string{{"addr_gen_mode", "1"}, {"router_solicitations", "0"}, {"disable_ipv6", "0"}} {
		if err := os.WriteFile("/proc/sys/net/ipv6/conf/d2d/"+setting[0], []byte(setting[1]), 0); err != nil {
			return fmt.Errorf("%w: d2d.ipv6 is true, but this kernel has no IPv6; with `clock: virtual` there always is (%w)",
				topology.ErrUnavailable, err)
		}
	}
	d2d, err := netlink.LinkByName("d2d")
	if err != nil {
		return err
	}
	address := &net.IPNet{IP: device.LinkLocal().AsSlice(), Mask: net.CIDRMask(64, 128)}
	return netlink.AddrAdd(d2d, &netlink.Addr{IPNet: address, Flags: unix.IFA_F_NODAD})
}

func (n *network) unplug(h *host) error {
	h.Port.Line.SetUp(false)
	h.uplink.Line.SetUp(false)
	delete(n.devices, h.member)
	delete(n.owners, h.B2D)
	delete(n.owners, h.D2D)
	delete(n.addressed, h.Address.B2D().Addr())
	return h.RemoveLinks()
}
