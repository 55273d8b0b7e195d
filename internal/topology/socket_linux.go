package topology

import (
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Listen opens a blocking UDP socket on all interfaces of the thread's namespace.
func Listen(port uint16) (int, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("opening a UDP socket: %w", err)
	}
	set := func(level, option, value int) func() error {
		return func() error { return unix.SetsockoptInt(fd, level, option, value) }
	}
	const buffer = 16 << 20
	err = all(
		set(unix.SOL_SOCKET, unix.SO_BROADCAST, 1),
		// Never fragmenting also leaves the IP ID zero, so captures repeat.
		set(unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO),
		func() error {
			if set(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer)() == nil {
				return nil
			}
			return set(unix.SOL_SOCKET, unix.SO_RCVBUF, buffer)()
		},
		func() error { return unix.Bind(fd, &unix.SockaddrInet4{Port: int(port)}) },
	)
	if err != nil {
		unix.Close(fd)
		return -1, fmt.Errorf("setting up a UDP socket: %w", err)
	}
	return fd, nil
}

// Station is the socket on which the server and all monitors send. What is sent to it shows at the [Tap].
type Station struct {
	FD      int
	network *Network
	port    int
}

// OpenStation listens on a UDP port in the server's namespace, which from then on
// lasts as long as the station. Call it once, after Build.
func (n *Network) OpenStation(port uint16) (*Station, error) {
	s := &Station{FD: -1, network: n, port: int(port)}
	defer n.server.close()
	discard := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}
	err := n.server.enter(func() (err error) {
		if s.FD, err = Listen(port); err != nil {
			return err
		}
		return unix.SetsockoptSockFprog(s.FD, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: 1, Filter: &discard})
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Serve sends a datagram down the uplink. One for host 0 goes no further than the core.
func (s *Station) Serve(h Host, data []byte) error {
	return s.send(h.B2DAddress(), nil, data)
}

// Announce broadcasts a datagram in a cluster.
func (s *Station) Announce(cluster Cluster, data []byte) error {
	return s.send(BroadcastAddress, unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(s.network.monitors[cluster])}), data)
}

func (s *Station) send(to netip.Addr, control, data []byte) error {
	if err := unix.Sendmsg(s.FD, data, control, &unix.SockaddrInet4{Addr: to.As4(), Port: s.port}, 0); err != nil {
		return fmt.Errorf("sending to %s: %w", to, err)
	}
	return nil
}

// Close is safe to repeat.
func (s *Station) Close() {
	unix.Close(s.FD)
	s.FD = -1
}
