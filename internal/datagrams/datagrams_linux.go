// Package datagrams sends and receives several datagrams in one system call. It does without package net, which a
// device's process must not pay for.
package datagrams

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is the kernel's struct mmsghdr.
type message struct {
	header unix.Msghdr
	length uint32
}

// Address is where a datagram goes. It has room for that of a packet socket, and so for any of IPv4.
type Address struct{ raw unix.RawSockaddrLinklayer }

// UDP is the address of a port in IPv4.
func UDP(ip [4]byte, port uint16) (a Address) {
	inet := (*unix.RawSockaddrInet4)(unsafe.Pointer(&a.raw))
	*inet = unix.RawSockaddrInet4{Family: unix.AF_INET, Port: NetworkOrder(port), Addr: ip}
	return a
}

// Interface is the address by which a packet socket sends a frame out of the interface with an index.
func Interface(index int, etherType uint16) Address {
	return Address{unix.RawSockaddrLinklayer{Family: unix.AF_PACKET, Protocol: NetworkOrder(etherType), Ifindex: int32(index)}}
}

// NetworkOrder is htons: it gives the number whose bytes in memory are those of n in big-endian order.
func NetworkOrder(n uint16) uint16 {
	return binary.NativeEndian.Uint16([]byte{byte(n >> 8), byte(n)})
}

// Outbox gathers datagrams. The zero value is empty.
type Outbox struct {
	addresses []Address
	data      []unix.Iovec
	messages  []message
}

// Add does not copy the datagram, which must not be empty.
func (o *Outbox) Add(to Address, datagram []byte) {
	data := unix.Iovec{Base: &datagram[0]}
	data.SetLen(len(datagram))
	o.addresses, o.data = append(o.addresses, to), append(o.data, data)
}

// Len counts the datagrams that wait.
func (o *Outbox) Len() int { return len(o.data) }

// Send sends the datagrams in order, and empties the outbox. It skips a datagram whose error harmless accepts, and
// stops at any other error. harmless may be nil.
func (o *Outbox) Send(socket int, harmless func(unix.Errno) bool) error {
	o.messages = o.messages[:0]
	for i := range o.data {
		header := unix.Msghdr{
			Name: (*byte)(unsafe.Pointer(&o.addresses[i])), Namelen: uint32(unsafe.Sizeof(Address{})), Iov: &o.data[i],
		}
		header.SetIovlen(1)
		o.messages = append(o.messages, message{header: header})
	}
	o.addresses, o.data = o.addresses[:0], o.data[:0]
	for left := o.messages; len(left) > 0; {
		sent, errno := call(unix.SYS_SENDMMSG, socket, left, 0)
		switch {
		case errno == 0:
			left = left[sent:]
		case errno == unix.EINTR:
		case harmless != nil && harmless(errno):
			left = left[1:]
		default:
			return errno
		}
	}
	return nil
}

// call makes a system call without telling the Go scheduler, which would cost more than the call. The runtime
// interrupts it when it needs to.
func call(number uintptr, socket int, messages []message, flags uintptr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(number, uintptr(socket),
		uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), flags, 0, 0)
	return int(n), errno
}

// Inbox holds the buffers for a batch of incoming datagrams.
type Inbox struct {
	messages []message
	data     []unix.Iovec
}

// NewInbox makes room for count datagrams of up to length bytes each.
func NewInbox(count, length int) *Inbox {
	in, room := &Inbox{make([]message, count), make([]unix.Iovec, count)}, make([]byte, count*length)
	for i := range count {
		in.data[i].Base = &room[i*length]
		in.data[i].SetLen(length)
		in.messages[i].header.Iov = &in.data[i]
		in.messages[i].header.SetIovlen(1)
	}
	return in
}

// Receive blocks for one datagram, also takes those that already wait, up to most in all, and returns their number.
func (in *Inbox) Receive(socket, most int) (int, error) {
	for {
		n, errno := call(unix.SYS_RECVMMSG, socket, in.messages[:min(most, len(in.messages))], unix.MSG_WAITFORONE)
		switch errno {
		case 0:
			return n, nil
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}

// Datagram returns datagram i of the last batch, counting from 0.
func (in *Inbox) Datagram(i int) []byte { return unsafe.Slice(in.data[i].Base, in.messages[i].length) }
