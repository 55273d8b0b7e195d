package topology

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"strings"
	"sync"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// Network is a running topology. It and its parts are safe for concurrent use.
type Network struct {
	config  Config
	support Support
	sysctls sysctls
	// lock guards all that follows, and the links, hosts and segments.
	lock sync.RWMutex
	core *namespace
	// tcSocket is a netlink socket in the core, for requests that the library lacks.
	tcSocket *nl.SocketHandle
	// links are by the index of their end in the core. No index is used twice.
	links     map[int]*Link
	lastIndex int
	// linksAdded counts those that were removed too, so that no two get the same default seed.
	linksAdded uint64
	// routed is set once the network has a router, and bridged once it has a bridge in the kernel.
	routed, bridged bool
	sparePaths      []returnPath
	hosts           map[*Host]bool
	commands        []*exec.Cmd
	relay           *userRelay
}

// Open makes an empty network.
func Open(config Config) (*Network, error) {
	if config.BackEnd != "" && config.BackEnd != Netem && config.BackEnd != Relay {
		return nil, fmt.Errorf("there is no back end %q; use topology.Netem or topology.Relay", config.BackEnd)
	}
	config.MTU = cmp.Or(config.MTU, 1500)
	n := &Network{config: config, links: map[int]*Link{}, hosts: map[*Host]bool{}, lastIndex: 1 << 10}
	var err error
	if n.core, err = newNamespace(n.sysctls.prepareCore); err != nil {
		return nil, err
	}
	socket, err := nl.GetNetlinkSocketAt(n.core.fd, netns.None(), unix.NETLINK_ROUTE)
	if err == nil {
		n.tcSocket = &nl.SocketHandle{Socket: socket}
		n.support = n.probe()
		if config.BackEnd == Relay || config.BackEnd == "" && !n.support.Netem {
			n.relay, err = startRelay(n)
		}
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Support tells what this kernel could do, whatever the back end.
func (n *Network) Support() Support { return n.support }

// Close kills the commands that were started in hosts, and lets go of the namespaces.
// It fails if the relay lost frames that it should not have. It is safe to repeat.
func (n *Network) Close() error {
	err := n.relay.stop()
	n.lock.Lock()
	defer n.lock.Unlock()
	for _, command := range n.commands {
		_ = command.Process.Kill() // It may have ended already.
	}
	for host := range n.hosts {
		host.space.close()
	}
	if n.tcSocket != nil {
		n.tcSocket.Close()
	}
	n.core.close()
	n.sysctls.close()
	n.tcSocket, n.commands, n.hosts = nil, nil, nil
	return err
}

// change runs steps on an open network, with nothing else going on.
func (n *Network) change(steps ...func() error) error {
	n.lock.Lock()
	defer n.lock.Unlock()
	if n.tcSocket == nil {
		return errClosed
	}
	return all(steps...)
}

// attributes are those of a new interface in the core.
func (n *Network) attributes(mac net.HardwareAddr) netlink.LinkAttrs {
	n.lastIndex++
	a := netlink.NewLinkAttrs()
	a.Index, a.Name, a.MTU, a.Flags = n.lastIndex, fmt.Sprint("port", n.lastIndex), n.config.MTU, net.FlagUp
	a.HardwareAddr, a.NumTxQueues, a.NumRxQueues = mac, 1, 1
	return a
}

// Segment is a bridge or a router: what passes frames between the links on it.
type Segment struct {
	routes bool
	// bridge is the interface index of the kernel's bridge, or 0 if there is none.
	bridge int
	links  map[netip.Addr]*Link
}

// AddBridge makes a shared medium, which carries unicast, broadcast and multicast. It takes up to 1,023 links.
func (n *Network) AddBridge() (*Segment, error) {
	s := &Segment{links: map[netip.Addr]*Link{}}
	return s, n.change(func() error {
		if n.relay != nil {
			return nil
		}
		bridge := &netlink.Bridge{LinkAttrs: n.attributes(coreMAC), MulticastSnooping: new(false)}
		s.bridge, n.bridged = bridge.Index, true
		return n.core.LinkAdd(bridge)
	})
}

// AddRouter makes the network's router, which passes each packet to the link with its destination's address.
// A network has at most one.
func (n *Network) AddRouter() (*Segment, error) {
	return &Segment{routes: true, links: map[netip.Addr]*Link{}}, n.change(func() error {
		if n.routed {
			return errors.New("the network has a router already")
		}
		n.routed = true
		if n.relay != nil {
			return nil
		}
		// Like the relay, it drops without a word what it cannot pass on.
		rest := &netlink.Route{Dst: subnet(netip.PrefixFrom(netip.IPv4Unspecified(), 0)), Type: unix.RTN_BLACKHOLE}
		if err := n.core.RouteAdd(rest); err != nil {
			return err
		}
		return n.core.enter(func() error { return n.sysctls.set("1", "ipv4/ip_forward") })
	})
}

// Host is a network namespace, with its loopback up.
type Host struct {
	network *Network
	name    string
	space   *namespace
	links   int
}

// AddHost makes a host without links. Its name is for messages and captures.
func (n *Network) AddHost(name string) (*Host, error) {
	space, err := newNamespace(n.sysctls.prepareHost)
	if err != nil {
		return nil, err
	}
	h := &Host{network: n, name: name, space: space}
	err = space.LinkSetUp(byIndex(loopback))
	if err == nil {
		err = n.change(func() error { n.hosts[h] = true; return nil })
	}
	if err != nil {
		space.close()
		return nil, err
	}
	return h, nil
}

// Do runs f in the host. Sockets that f opens stay there, and can be used anywhere
// afterwards. Goroutines that it starts are not in the host, so dial addresses, not names.
func (h *Host) Do(f func() error) error { return h.space.enter(f) }

// Start starts a command in the host. It is killed when the network closes or this process dies.
func (h *Host) Start(command *exec.Cmd) error {
	command.SysProcAttr = cmp.Or(command.SysProcAttr, &syscall.SysProcAttr{})
	command.SysProcAttr.Pdeathsig = syscall.SIGKILL
	return h.network.change(
		func() error { return h.Do(command.Start) },
		func() error {
			h.network.commands = append(h.network.commands, command)
			return nil
		},
	)
}

// Run runs a program in the host, and returns its standard output and error.
func (h *Host) Run(program string, args ...string) (string, error) {
	var output strings.Builder
	command := exec.Command(program, args...)
	command.Stdout, command.Stderr = &output, &output
	err := h.Start(command)
	if err == nil {
		err = command.Wait()
	}
	return output.String(), err
}

// Release gives up the two descriptors that a host costs. From then on it lasts as
// long as a process or a socket in it does, and only its links can be used.
func (h *Host) Release() {
	h.network.lock.Lock()
	defer h.network.lock.Unlock()
	h.space.close()
	delete(h.network.hosts, h)
}
