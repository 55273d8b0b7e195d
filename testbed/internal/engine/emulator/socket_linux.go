package emulator

import (
	"cmp"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/topology"
)

// openUDP opens a node's blocking UDP socket, on all interfaces of the thread's namespace.
func openUDP() (int, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("opening a UDP socket: %w", err)
	}
	const buffer = 16 << 20
	// Only root may go past the machine's limit.
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer) != nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, buffer)
	}
	err = cmp.Or(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1),
		// Never fragmenting also leaves the IP ID zero, so captures repeat.
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO),
		unix.Bind(fd, &unix.SockaddrInet4{Port: wire.Port}))
	if err != nil {
		unix.Close(fd)
		return -1, fmt.Errorf("setting up a UDP socket: %w", err)
	}
	return fd, nil
}

// serverSocket is the socket that the server and all monitors send on. It receives nothing, since the harness reads
// their incoming packets from the tap.
type serverSocket struct {
	fd int
	// clusters holds the index of each cluster's interface, or only that of allClusters where the monitors share one.
	clusters map[wire.Cluster]int32
}

func openServerSocket(host *topology.Host) (*serverSocket, error) {
	s := &serverSocket{clusters: map[wire.Cluster]int32{}}
	return s, host.Do(func() (err error) {
		if s.fd, err = openUDP(); err != nil {
			return err
		}
		discard := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}
		return unix.SetsockoptSockFprog(s.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
			&unix.SockFprog{Len: 1, Filter: &discard})
	})
}

// findInterface looks up the interface that leads to a cluster.
func (s *serverSocket) findInterface(cluster wire.Tap) error {
	request, err := unix.NewIfreq(cluster.String())
	if err == nil {
		err = unix.IoctlIfreq(s.fd, unix.SIOCGIFINDEX, request)
		s.clusters[wire.Cluster(cluster.Number)] = int32(request.Uint32())
	}
	return err
}

func (s *serverSocket) announce(cluster wire.Cluster, data []byte) error {
	outOf := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: cmp.Or(s.clusters[allClusters], s.clusters[cluster])})
	to := &unix.SockaddrInet4{Addr: hostlinks.Broadcast.As4(), Port: wire.Port}
	if err := unix.Sendmsg(s.fd, data, outOf, to, 0); err != nil {
		return fmt.Errorf("sending a monitor's broadcast: %w", err)
	}
	return nil
}
