package topology

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

var (
	// Every hop to or from the router has this address at both ends, so a relay passes frames on unchanged.
	coreMAC      = net.HardwareAddr{2, 0xd2, 0, 0, 0, 0}
	broadcastMAC = net.HardwareAddr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	gateway      = netip.AddrFrom4([4]byte{169, 254, 0, 1})
)

// macOf derives a hardware address from an IP address, so that neighbours can be known without ARP.
func macOf(a netip.Addr) net.HardwareAddr { return append(net.HardwareAddr{2, 0xd2}, a.AsSlice()...) }

func subnet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), 32)}
}

// LinkConfig describes a host's link. Only Address is needed.
type LinkConfig struct {
	// Name is the interface's in the host: by default eth0, eth1 and so on.
	Name string
	// Address is the host's, in IPv4, with the subnet that it reaches over a bridge.
	Address netip.Prefix
	// Routes are the addresses that it reaches over a router. A link has these or goes on bridges, not both.
	Routes []netip.Prefix
	// Neighbours are addresses in the subnet that it knows without ARP. Stock kernels
	// allow only 1,024 learnt ones across all namespaces.
	Neighbours []netip.Addr
	// Segment is where the link leads. Without one, its frames get no further than a [Tap].
	Segment *Segment

	Impairment
	// Only keeps the impairment to some datagrams, and lets all else pass.
	Only *Match
	// Seed repeats the losses and the jitter. By default it follows from the order in which links are added.
	Seed uint64
	// Back is what the link does to the frames that its host sends. It cannot be changed later.
	Back Impairment
}

// Link joins a host to a segment.
type Link struct {
	network *Network
	name    string
	config  LinkConfig
	host    *namespace
	// index is that of its end in the core, and hostIndex that of the other.
	index, hostIndex int
	down             bool
	// toHost and fromHost are its two directions.
	toHost, fromHost direction
	back             returnPath
}

// String is the host's name and the interface's, as in a/eth0.
func (l *Link) String() string { return l.name }

// AddLink gives the host an interface, which is ready to use. If it fails, the network is as it was.
func (h *Host) AddLink(config LinkConfig) (*Link, error) {
	n := h.network
	l := &Link{network: n, name: h.name + "/" + config.Name, config: config, host: h.space}
	err := n.change(func() error {
		if err := l.create(h); err != nil {
			return err
		}
		if err := l.setUp(config); err != nil {
			l.setSegment(nil)
			delete(n.links, l.index)
			return errors.Join(err, l.back.setUp(n.core, false), n.core.LinkDel(byIndex(l.index)))
		}
		h.links++
		n.linksAdded++
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("adding link %s: %w", l, err)
	}
	return l, nil
}

func (l *Link) setUp(config LinkConfig) error {
	return all(
		func() error { return l.host.enter(l.configure) },
		l.awaitUp,
		func() error { return l.impair(config.Impairment) },
		l.impairBack,
		func() error { return l.attach(config.Segment) },
		l.addBridgeEntry,
	)
}

func (l *Link) routed() bool { return len(l.config.Routes) > 0 }

// create makes the veth with its far end in place, since moving one is slow.
func (l *Link) create(h *Host) error {
	n, c := l.network, &l.config
	if h.space.Handle == nil {
		return errClosed
	}
	if !c.Address.IsValid() || !c.Address.Addr().Is4() {
		return errors.New("it needs an IPv4 address with its subnet, such as 10.0.0.1/24")
	}
	veth := netlink.NewVeth(n.attributes(coreMAC))
	c.Name, c.Seed = cmp.Or(c.Name, fmt.Sprint("eth", h.links)), cmp.Or(c.Seed, n.linksAdded)
	// The link is on no segment until attach has put it there.
	c.Segment = nil
	veth.PeerName, veth.PeerHardwareAddr, veth.PeerNamespace = c.Name, macOf(c.Address.Addr()), netlink.NsFd(h.space.fd)
	if l.routed() {
		veth.PeerHardwareAddr = coreMAC
	}
	l.name, l.index = h.name+"/"+c.Name, veth.Index
	if err := n.core.LinkAdd(veth); err != nil {
		return err
	}
	n.links[l.index] = l
	return nil
}

// configure sets up the host's end. The thread must be in the host.
func (l *Link) configure() error {
	c, host := &l.config, l.host
	end, err := host.LinkByName(c.Name)
	if err != nil {
		return err
	}
	l.hostIndex = end.Attrs().Index
	err = all(
		func() error { return host.AddrAdd(end, &netlink.Addr{IPNet: subnet(c.Address)}) },
		func() error { return disableChecksumOffload(c.Name) },
		func() error { return host.LinkSetUp(end) },
	)
	for _, address := range c.Neighbours {
		mac := macOf(address)
		if c.Address.Contains(address) && !c.Address.Contains(address.Next()) {
			mac = broadcastMAC
		}
		err = cmp.Or(err, host.addNeighbour(l.hostIndex, address, mac))
	}
	for _, route := range c.Routes {
		err = cmp.Or(err, host.addNeighbour(l.hostIndex, gateway, coreMAC),
			host.RouteAdd(&netlink.Route{
				LinkIndex: l.hostIndex, Dst: subnet(route.Masked()), Gw: gateway.AsSlice(), Flags: unix.RTNH_F_ONLINK,
			}))
	}
	return err
}

// awaitUp waits for both ends, since the kernel notices the carrier of each in its own time. A released host
// cannot be asked.
func (l *Link) awaitUp() error {
	if err := l.network.core.awaitUp(l.index); err != nil || l.host.Handle == nil {
		return err
	}
	return l.host.awaitUp(l.hostIndex)
}

// addBridgeEntry adds the host to the bridge's forwarding table. The bridge would otherwise flood the frames for a host
// that has not sent any yet.
func (l *Link) addBridgeEntry() error {
	if s := l.config.Segment; s == nil || s.bridge == 0 {
		return nil
	}
	return l.network.core.NeighAppend(&netlink.Neigh{
		LinkIndex: l.segmentEnd(), Family: unix.AF_BRIDGE, Flags: netlink.NTF_MASTER, State: netlink.NUD_NOARP,
		HardwareAddr: macOf(l.config.Address.Addr()),
	})
}

func (l *Link) change(doing string, steps ...func() error) error {
	if err := l.network.change(steps...); err != nil {
		return fmt.Errorf("%s link %s: %w", doing, l, err)
	}
	return nil
}

// Move takes the link to another segment, or to none. The host keeps its address.
func (l *Link) Move(to *Segment) error {
	return l.change("moving", func() error { return l.attach(to) })
}

func (l *Link) attach(to *Segment) (err error) {
	from, address, core := l.config.Segment, l.config.Address.Addr(), l.network.core
	switch {
	case to == from:
		return nil
	case to != nil && to.routes != l.routed():
		return errors.New("a link with Routes goes on the router, and one without on a bridge")
	case to != nil && to.links[address] != nil:
		return fmt.Errorf("%s has the address %s there already", to.links[address], address)
	case l.network.relay != nil || l.routed() && l.down:
	case l.routed() && to == nil:
		err = core.RouteDel(l.route())
	case l.routed():
		err = l.addRoute()
	case to == nil:
		err = core.LinkSetNoMaster(byIndex(l.segmentEnd()))
	default:
		err = core.LinkSetMasterByIndex(byIndex(l.segmentEnd()), to.bridge)
	}
	if err == nil {
		l.setSegment(to)
	}
	return err
}

func (l *Link) setSegment(to *Segment) {
	if from := l.config.Segment; from != nil {
		delete(from.links, l.config.Address.Addr())
	}
	l.config.Segment = to
	if to != nil {
		to.links[l.config.Address.Addr()] = l
	}
}

func (l *Link) route() *netlink.Route {
	return &netlink.Route{
		LinkIndex: l.segmentEnd(), Dst: subnet(netip.PrefixFrom(l.config.Address.Addr(), 32)), Scope: netlink.SCOPE_LINK,
	}
}

func (l *Link) addRoute() error {
	if err := l.network.core.addNeighbour(l.segmentEnd(), l.config.Address.Addr(), coreMAC); err != nil {
		return err
	}
	return l.network.core.RouteReplace(l.route())
}

// SetUp takes the link down, which loses the frames in flight, or brings it up again. A link that its host has deleted
// stays deleted.
func (l *Link) SetUp(up bool) error {
	return l.change("switching", func() error {
		if up {
			return unlessGone(l.bringUp())
		}
		return unlessGone(l.bringDown())
	})
}

func unlessGone(err error) error {
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

func (l *Link) bringUp() error {
	core := l.network.core
	l.down = false
	err := all(
		func() error { return core.LinkSetUp(byIndex(l.index)) },
		func() error { return l.back.setUp(core, true) },
		l.awaitUp,
	)
	if err != nil || !l.routed() || l.config.Segment == nil || l.network.relay != nil {
		return err
	}
	return l.addRoute()
}

func (l *Link) bringDown() error {
	l.down = true
	// The relay checks l.down itself, so its lines stay up. Setting them up again only drops the frames in flight.
	l.toHost.port.Line.SetUp(true)
	l.fromHost.port.Line.SetUp(true)
	if err := l.back.setUp(l.network.core, false); err != nil {
		return err
	}
	return l.network.core.LinkSetDown(byIndex(l.index))
}

// Remove cuts the link for good, which frees its address. Deleting it would be slow,
// and the kernel does that once the host is gone, if it has not already.
func (l *Link) Remove() error {
	return l.change("removing", func() error {
		l.setSegment(nil)
		delete(l.network.links, l.index)
		defer l.releaseReturnPath()
		return unlessGone(l.bringDown())
	})
}
