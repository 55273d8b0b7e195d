package topology

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"runtime"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

var errClosed = errors.New("the host or its network is closed")

const loopback = 1

// namespace is a network namespace that this package made, with a netlink socket in it.
type namespace struct {
	fd netns.NsHandle
	*netlink.Handle
}

// inNamespace runs f with the thread in the namespace that move takes it to. If f panics,
// the thread stays locked, and so ends with its goroutine.
func inNamespace(move, f func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("opening this thread's network namespace: %w", err)
	}
	defer home.Close()
	if err := move(); err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("entering a network namespace: %w", err)
	}
	err = f()
	if back := netns.Set(home); back != nil {
		// The thread stays locked, and so ends with its goroutine.
		return errors.Join(err, fmt.Errorf("leaving a network namespace: %w", back))
	}
	runtime.UnlockOSThread()
	return err
}

// newNamespace creates a network namespace, and runs prepare in it.
func newNamespace(prepare func() error) (*namespace, error) {
	n := &namespace{fd: netns.None()}
	err := inNamespace(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		if n.fd, err = netns.Get(); err != nil {
			return err
		}
		if n.Handle, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
			return err
		}
		return prepare()
	})
	if err != nil {
		n.close()
		if errors.Is(err, fs.ErrPermission) {
			err = fmt.Errorf("%w: making namespaces needs root, or topology.Rootless on a machine that allows user namespaces (%w)", ErrUnavailable, err)
		}
		return nil, err
	}
	return n, nil
}

func (n *namespace) enter(f func() error) error {
	if !n.fd.IsOpen() {
		return errClosed
	}
	return inNamespace(func() error { return netns.Set(n.fd) }, f)
}

func (n *namespace) close() {
	if n.Handle != nil {
		// A closed handle would work in the caller's own namespace, so none may be kept.
		n.Close()
		n.Handle = nil
	}
	if n.fd.IsOpen() {
		_ = n.fd.Close() // Nothing was written, so nothing can be lost.
	}
}

// all runs steps until one fails.
func all(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// byIndex names a link without asking the kernel about it.
func byIndex(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

func (n *namespace) addNeighbour(index int, address netip.Addr, mac net.HardwareAddr) error {
	return n.NeighSet(&netlink.Neigh{
		LinkIndex: index, State: netlink.NUD_PERMANENT, IP: address.AsSlice(), HardwareAddr: mac,
	})
}

// awaitUp waits for the kernel to notice the carrier. Until it has, a link drops all that is sent. There is nothing
// to wait for if a program has taken an end down or away.
func (n *namespace) awaitUp(index int) error {
	const timeout = 10 * time.Second
	for start := time.Now(); time.Since(start) < timeout; time.Sleep(50 * time.Microsecond) {
		link, err := n.LinkByIndex(index)
		if _, gone := errors.AsType[netlink.LinkNotFoundError](err); gone {
			return nil
		} else if err != nil {
			return err
		}
		state, hasCarrier := link.Attrs().OperState, link.Attrs().RawFlags&unix.IFF_LOWER_UP != 0
		if state == netlink.OperUp || state == netlink.OperDormant || !hasCarrier {
			return nil
		}
	}
	return fmt.Errorf("interface %d did not come up in %v", index, timeout)
}

// disableChecksumOffload turns transmit offload off. A veth would leave UDP checksums
// unfinished, which a capture shows as wrong and a relayed frame cannot survive.
func disableChecksumOffload(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	var request struct {
		name    [unix.IFNAMSIZ]byte
		setting *[2]uint32
		_       [16]byte
	}
	copy(request.name[:], name)
	request.setting = &[2]uint32{unix.ETHTOOL_STXCSUM, 0}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL,
		uintptr(unsafe.Pointer(&request))); errno != 0 {
		return fmt.Errorf("turning checksum offload off on %s: %w", name, errno)
	}
	return nil
}
