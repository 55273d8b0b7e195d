package topology

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/link"
)

// Config is what to ask of the kernel. Whatever it leaves out falls to the caller's relay.
type Config struct {
	Clusters, MTU int
	// Route has the kernel forward from the uplink to the B2D links.
	Route bool
	// Isolate stops bridges from forwarding between hosts.
	Isolate bool
	// B2D is netem's work on each B2D link. D2D is its work on the datagrams of
	// each D2D link that match Lossy.
	B2D, D2D link.Impairment
	Lossy    Match
	// Seed seeds the netem of a port.
	Seed func(Port) uint64
}

// Match picks the UDP datagrams with one value at one offset of their payload.
type Match struct {
	Offset int
	Value  byte
}

// Network is a running topology. It is not safe for concurrent use.
type Network struct {
	config       Config
	core, server *namespace
	// traffic is a netlink socket in the core, for requests that the library lacks.
	traffic *nl.SocketHandle
	// monitors holds each cluster's interface index in the server's namespace.
	monitors []int
}

// Open makes the core and the server's namespace, still empty.
func Open() (*Network, error) {
	n := &Network{}
	err := all(
		func() (err error) { n.core, err = newNamespace(); return err },
		func() (err error) { n.server, err = newNamespace(); return err },
		func() error {
			socket, err := nl.GetNetlinkSocketAt(n.core.fd, netns.None(), unix.NETLINK_ROUTE)
			if err == nil {
				n.traffic = &nl.SocketHandle{Socket: socket}
			}
			return err
		},
	)
	if err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

// Close lets go of the namespaces. It is safe to repeat.
func (n *Network) Close() {
	if n.traffic != nil {
		n.traffic.Close()
		n.traffic = nil
	}
	n.core.close()
	n.server.close()
}

// Build adds the uplink and the clusters.
func (n *Network) Build(config Config) error {
	n.config = config
	uplink, err := n.connect(Uplink.Port(0), downstreamMAC, n.server, end{
		name: "uplink", mac: upstreamMAC, address: subnet(serverAddress, 24),
		neighbours: map[netip.Addr]net.HardwareAddr{routerAddress: downstreamMAC},
	})
	if err != nil {
		return err
	}
	hosts := subnet(Host(0).B2DAddress(), 16)
	if err := n.server.RouteAdd(&netlink.Route{LinkIndex: uplink, Dst: hosts, Gw: routerAddress.AsSlice()}); err != nil {
		return fmt.Errorf("routing to the hosts: %w", err)
	}
	if config.Route {
		if err := n.core.enter(func() error { return setSysctls("1", "ipv4/conf/uplink/forwarding") }); err != nil {
			return err
		}
	}
	n.monitors = make([]int, config.Clusters+1)
	for cluster := Cluster(1); int(cluster) <= config.Clusters; cluster++ {
		if err := n.addCluster(cluster); err != nil {
			return fmt.Errorf("building cluster %d: %w", cluster, err)
		}
	}
	return nil
}

func (n *Network) attributes(port Port, mac net.HardwareAddr) netlink.LinkAttrs {
	a := netlink.NewLinkAttrs()
	a.Index, a.Name, a.HardwareAddr, a.MTU, a.Flags = int(port), port.String(), mac, n.config.MTU, net.FlagUp
	a.NumTxQueues, a.NumRxQueues = 1, 1
	return a
}

// connect makes a veth with its far end in place, since moving one is slow. It
// returns that end's index.
func (n *Network) connect(port Port, mac net.HardwareAddr, far *namespace, e end) (int, error) {
	veth := netlink.NewVeth(n.attributes(port, mac))
	veth.PeerName, veth.PeerHardwareAddr, veth.PeerNamespace = e.name, e.mac, netlink.NsFd(far.fd)
	if err := n.core.LinkAdd(veth); err != nil {
		return 0, fmt.Errorf("adding veth %s: %w", port, err)
	}
	index, err := far.configure(e)
	if err == nil {
		err = n.core.awaitUp(int(port))
	}
	if err != nil {
		return 0, fmt.Errorf("bringing up %s: %w", port, err)
	}
	return index, nil
}

func (n *Network) addCluster(cluster Cluster) (err error) {
	number := uint32(cluster)
	bridge, port := Bridge.Port(number), Monitor.Port(number)
	if err := n.core.LinkAdd(&netlink.Bridge{LinkAttrs: n.attributes(bridge, mac(Bridge, number)), MulticastSnooping: new(false)}); err != nil {
		return fmt.Errorf("adding a bridge: %w", err)
	}
	n.monitors[cluster], err = n.connect(port, mac(Monitor, number), n.server, end{
		name: port.String(), mac: monitorMAC, address: subnet(MonitorAddress, 16),
		neighbours: map[netip.Addr]net.HardwareAddr{BroadcastAddress: broadcastMAC},
	})
	if err != nil {
		return err
	}
	if err := n.core.LinkSetMasterByIndex(byIndex(port), int(bridge)); err != nil {
		return err
	}
	// Without a static entry, the bridge would flood what is sent to a silent monitor.
	return n.core.NeighAppend(&netlink.Neigh{
		LinkIndex: int(port), Family: unix.AF_BRIDGE, Flags: netlink.NTF_MASTER, State: netlink.NUD_NOARP, HardwareAddr: monitorMAC,
	})
}

// AddHost makes a host's namespace and links, in no cluster, and runs inhabit in
// it. The namespace lasts as long as a socket or process that inhabit leaves there.
func (n *Network) AddHost(h Host, inhabit func() error) error {
	space, err := newNamespace()
	if err != nil {
		return err
	}
	defer space.close()
	b2d, d2d := B2D.Port(uint32(h)), D2D.Port(uint32(h))
	if _, err := n.connect(b2d, upstreamMAC, space, end{name: "b2d", mac: downstreamMAC, address: subnet(h.B2DAddress(), 32)}); err != nil {
		return err
	}
	if _, err := n.connect(d2d, mac(B2D, uint32(h)), space, end{
		name: "d2d", mac: mac(D2D, uint32(h)), address: subnet(h.d2dAddress(), 16),
		neighbours: map[netip.Addr]net.HardwareAddr{MonitorAddress: monitorMAC, BroadcastAddress: broadcastMAC},
	}); err != nil {
		return err
	}
	return all(
		func() error { return n.impair(b2d, n.config.B2D) },
		func() error { return n.impairMatching(d2d, n.config.D2D, n.config.Lossy) },
		func() error { return n.route(h) },
		func() error {
			return space.enter(func() error {
				// The thread now holds the namespace, and descriptors may be scarce.
				space.close()
				return inhabit()
			})
		},
	)
}

func (n *Network) route(h Host) error {
	if !n.config.Route {
		return nil
	}
	index := int(B2D.Port(uint32(h)))
	if err := n.core.addNeighbour(index, h.B2DAddress(), downstreamMAC); err != nil {
		return err
	}
	return n.core.RouteAdd(&netlink.Route{LinkIndex: index, Dst: subnet(h.B2DAddress(), 32), Scope: netlink.SCOPE_LINK})
}

// Attach moves a host's D2D link to a cluster's bridge.
func (n *Network) Attach(h Host, cluster Cluster) error {
	port := byIndex(D2D.Port(uint32(h)))
	err := n.core.LinkSetMasterByIndex(port, int(Bridge.Port(uint32(cluster))))
	if err == nil && n.config.Isolate {
		err = n.core.LinkSetIsolated(port, true)
	}
	if err != nil {
		return fmt.Errorf("moving host %d to cluster %d: %w", h, cluster, err)
	}
	return nil
}

// SetB2D takes a host's B2D link down, which loses what is in flight, or up again.
func (n *Network) SetB2D(h Host, up bool) error {
	port := B2D.Port(uint32(h))
	if !up {
		return n.core.LinkSetDown(byIndex(port))
	}
	return all(
		func() error { return n.core.LinkSetUp(byIndex(port)) },
		func() error { return n.core.awaitUp(int(port)) },
		func() error { return n.route(h) },
	)
}

// Unplug cuts a host off at once. The kernel removes its links some time after
// its namespace empties, and may have done so already.
func (n *Network) Unplug(h Host) error {
	for _, role := range []Role{B2D, D2D} {
		if err := n.core.LinkSetDown(byIndex(role.Port(uint32(h)))); err != nil && !errors.Is(err, unix.ENODEV) {
			return fmt.Errorf("unplugging host %d: %w", h, err)
		}
	}
	return nil
}
