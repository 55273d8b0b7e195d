package topology

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/datagrams"
)

// Tap sees every frame on every link, and can put frames on them. It is for one
// goroutine. It reads from a mapped ring, which needs no system call for a frame
// and, unlike a socket buffer, is not capped for ordinary users.
type Tap struct {
	network *Network
	fd      int
	// A packet socket does not see its own frames, so another one sends.
	sender   int
	ring     []byte
	slotSize int
	next     int
	drops    uint32
	outbox   datagrams.Outbox
	// Only a lazy tap has an alarm. It is busy if it has handed over a frame since it last waited.
	alarm *Tap
	busy  bool
}

// Frame is an Ethernet frame on a link.
type Frame struct {
	Link *Link
	// ToHost is set if it is on its way to the link's host, past the impairment. Else the host sent it.
	ToHost bool
	At     time.Time
	Data   []byte
	// Offloaded is set if its sender has turned offloading back on. Its checksum is then unfinished, and it may be
	// the start of a bundle of packets.
	Offloaded bool
}

// OpenTap opens a tap whose ring has room for the given number of bytes, and for at least 1,024 frames.
func (n *Network) OpenTap(bytes int) (*Tap, error) { return n.openTap(bytes, nil) }

func (n *Network) openTap(bytes int, filter []unix.SockFilter) (*Tap, error) {
	const slotOverhead, leastSlots, leastBlock = 128, 1024, 1 << 16
	t := &Tap{network: n, fd: -1, sender: -1, slotSize: 1 << bits.Len(uint(n.config.MTU+slotOverhead))}
	size, block := max(bytes, leastSlots*t.slotSize), max(t.slotSize, leastBlock)
	size -= size % block
	open := func(fd *int) func() error {
		return func() (err error) {
			*fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
			return err
		}
	}
	err := n.core.enter(func() error {
		return all(
			open(&t.fd), open(&t.sender),
			func() error { return unix.SetsockoptInt(t.fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2) },
			func() error {
				return unix.SetsockoptTpacketReq(t.fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq{
					Block_size: uint32(block), Block_nr: uint32(size / block), Frame_size: uint32(t.slotSize),
					Frame_nr: uint32(size / t.slotSize),
				})
			},
			func() (err error) {
				t.ring, err = unix.Mmap(t.fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
				return err
			},
			func() error { return attachFilter(t.fd, filter) },
			func() error {
				return unix.Bind(t.fd, &unix.SockaddrLinklayer{Protocol: datagrams.NetworkOrder(unix.ETH_P_ALL)})
			},
		)
	})
	if err != nil {
		t.Close()
		return nil, fmt.Errorf("opening a packet socket: %w", err)
	}
	return t, nil
}

// Drain hands each waiting frame to see, which must not keep its data or call Drain.
func (t *Tap) Drain(see func(Frame) error) error {
	for {
		slot := t.ring[t.next:][:t.slotSize]
		header := (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0]))
		if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
			return nil
		}
		from := (*unix.RawSockaddrLinklayer)(unsafe.Pointer(&slot[unix.SizeofTpacket2Hdr]))
		t.network.lock.RLock()
		link := t.network.links[int(from.Ifindex)]
		t.network.lock.RUnlock()
		var err error
		// A bridge shows broadcasts on an interface of its own, which is no link.
		if link != nil {
			err = see(Frame{
				Link: link, ToHost: from.Pkttype == unix.PACKET_OUTGOING,
				At: time.Unix(int64(header.Sec), int64(header.Nsec)), Data: slot[header.Mac:][:header.Snaplen],
				Offloaded: header.Status&unix.TP_STATUS_CSUMNOTREADY != 0,
			})
		}
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
		t.next, t.busy = (t.next+t.slotSize)%len(t.ring), true
		if err != nil {
			return err
		}
	}
}

// SplitByCore has each of a network's taps see only the frames that are handled on its core, which
// is that of their sender. The first tap also sees those of all other cores. It can be
// called again with the same taps and other cores, but not with other taps.
func SplitByCore(taps []*Tap, cores []int) error {
	// The offset at which classic BPF reads the number of the core.
	const coreOffset = 0xfffff000 + 36
	program := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: coreOffset}}
	for i, t := range taps {
		if err := unix.SetsockoptInt(t.fd, unix.SOL_PACKET, unix.PACKET_FANOUT, unix.PACKET_FANOUT_CBPF<<16); err != nil &&
			!errors.Is(err, unix.EALREADY) {
			return fmt.Errorf("splitting the taps: %w", err)
		}
		program = append(program, unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ, K: uint32(cores[i]), Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET, K: uint32(i)})
	}
	program = append(program, unix.SockFilter{Code: unix.BPF_RET})
	return unix.SetsockoptSockFprog(taps[0].fd, unix.SOL_PACKET, unix.PACKET_FANOUT_DATA,
		&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

// Wait returns once a frame waits, one of the other descriptors is readable, or longest has passed. It may return
// sooner, since a short timeout keeps the kernel's timer slack small.
func (t *Tap) Wait(longest time.Duration, others ...int) error {
	const longestSleep = 20 * time.Millisecond
	switch {
	case t.alarm == nil:
		return t.sleep(min(longest, longestSleep), others)
	case t.busy:
		t.busy = false
		return t.waitForAlarm(longest, others)
	}
	return t.sleep(longest, others)
}

func (t *Tap) sleep(longest time.Duration, others []int) error {
	watched := append(make([]unix.PollFd, 0, 3), unix.PollFd{Fd: int32(t.fd), Events: unix.POLLIN})
	for _, fd := range others {
		watched = append(watched, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	timeout := unix.NsecToTimespec(int64(max(longest, 0)))
	if _, err := unix.Ppoll(watched, &timeout, nil); err != nil && !errors.Is(err, unix.EINTR) {
		return fmt.Errorf("waiting for a frame: %w", err)
	}
	return nil
}

// Send puts a frame on a link, towards its host. Under [Netem] the link's impairment applies to it.
func (t *Tap) Send(link *Link, frame []byte) error {
	return t.SendAll([]Frame{{Link: link, Data: frame}})
}

// SendAll is [Tap.Send] for several frames, in one system call.
func (t *Tap) SendAll(frames []Frame) error {
	const etherTypeOffset = 12
	for _, f := range frames {
		t.outbox.Add(datagrams.Interface(f.Link.index, binary.BigEndian.Uint16(f.Data[etherTypeOffset:])), f.Data)
	}
	// A link that drops the frame, finds it too long, or has gone with its host, is no error.
	harmless := func(errno unix.Errno) bool {
		return errno == unix.ENOBUFS || errno == unix.EMSGSIZE || errno == unix.ENXIO || errno == unix.ENETDOWN
	}
	if err := t.outbox.Send(t.sender, harmless); err != nil {
		return fmt.Errorf("sending on %s: %w", frames[0].Link, err)
	}
	return nil
}

// Drops counts the frames that found the ring full.
func (t *Tap) Drops() (uint32, error) {
	stats, err := unix.GetsockoptTpacketStats(t.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, fmt.Errorf("reading the capture's drop counter: %w", err)
	}
	t.drops += stats.Drops
	return t.drops, nil
}

// Close is safe to repeat.
func (t *Tap) Close() {
	if t.alarm != nil {
		t.alarm.Close()
	}
	_ = unix.Munmap(t.ring) // It fails only for a ring that is not mapped.
	unix.Close(t.fd)
	unix.Close(t.sender)
	t.ring, t.fd, t.sender = nil, -1, -1
}
