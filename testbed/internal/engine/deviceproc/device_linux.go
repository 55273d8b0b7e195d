package deviceproc

import (
	"fmt"
	"os"
	"time"

	"github.com/d2dlab/d2dlab/internal/datagrams"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Device is a node on a socket, whether it has a process of its own or shares the harness's.
type Device struct {
	device  *node.Device
	socket  int
	playout *os.File
	// Scratch can be replaced between steps.
	Scratch *Scratch

	monitor, broadcast datagrams.Address
	role               node.Role
	sent, signals      uint32
}

// Scratch holds the buffers that a device needs only during a step. Devices that take turns on one goroutine can share
// one.
type Scratch struct {
	source node.Source
	inbox  *datagrams.Inbox
	outbox datagrams.Outbox
	packet wire.Packet
	// flushed counts the packets in out that have been sent.
	out      node.Output
	flushed  int
	outgoing []byte
}

// NewScratch makes the buffers. source is the file to stream, if the setup has one.
func NewScratch(setup *Setup, source *os.File) *Scratch {
	// More would spare few system calls, and a process pays for each page that it touches.
	const inboxBytes = 16 << 10
	return &Scratch{
		source: setup.Source.Open(source, setup.Rules.Seed),
		inbox:  datagrams.NewInbox(max(inboxBytes/setup.LongestPacket, 1), setup.LongestPacket),
	}
}

// scratchSource reads the stream through whichever Scratch the device has at the moment.
type scratchSource struct{ *Device }

func (d scratchSource) Block(k wire.Block) ([]byte, error) { return d.Scratch.source.Block(k) }

// Open starts a device on a socket, which stays the caller's.
func Open(setup *Setup, socket int, allocator node.Allocator, scratch *Scratch) (_ *Device, err error) {
	d := &Device{
		socket: socket, Scratch: scratch, role: setup.Role,
		monitor: datagrams.UDP(setup.Monitor, wire.Port), broadcast: datagrams.UDP(setup.Broadcast, wire.Port),
	}
	if d.device, err = node.NewDevice(&setup.Rules, setup.Role, allocator, scratchSource{d}); err != nil {
		return nil, err
	}
	if setup.Playout != "" {
		d.playout, err = os.Create(setup.Playout)
	}
	return d, err
}

// Close closes the device's playout file, if it has one.
func (d *Device) Close() error {
	if d.playout == nil {
		return nil
	}
	return d.playout.Close()
}

// Reply returns the device's state. Its deadline is [wire.Never] once it has left.
func (d *Device) Reply() Reply {
	return Reply{Deadline: d.device.Deadline(), Listening: d.device.Listening(), Sent: d.sent, Signals: d.signals}
}

// Step carries out a command whose verb is [Step].
func (d *Device) Step(c Command) error {
	for left, scratch := int(c.Packets), d.Scratch; left > 0; {
		n, err := scratch.inbox.Receive(d.socket, left)
		if err != nil {
			return fmt.Errorf("reading its packets: %w", err)
		}
		for i := range n {
			if scratch.packet.Parse(scratch.inbox.Datagram(i)) == nil {
				d.receive()
				left--
			}
		}
	}
	for d.device.Deadline() <= c.Time {
		if err := d.tick(d.device.Deadline()); err != nil {
			return err
		}
	}
	return nil
}

func (d *Device) receive() {
	if IsSignal(&d.role, &d.Scratch.packet) {
		d.signals++
	}
	d.device.Receive(&d.Scratch.packet)
}

func (d *Device) tick(now time.Duration) error {
	scratch := d.Scratch
	scratch.flushed = 0
	if err := d.device.Tick(now, &scratch.out); err != nil {
		return err
	}
	if err := d.flush(); err != nil || d.playout == nil || len(scratch.out.Played) == 0 {
		return err
	}
	_, err := d.playout.Write(scratch.out.Played)
	return err
}

// flush sends those of the tick's packets that have not gone yet.
func (d *Device) flush() error {
	scratch := d.Scratch
	scratch.outgoing = scratch.outgoing[:0]
	for ; scratch.flushed < len(scratch.out.Packets); scratch.flushed++ {
		packet, to, start := &scratch.out.Packets[scratch.flushed], d.monitor, len(scratch.outgoing)
		if packet.Kind.Broadcast() {
			to = d.broadcast
		}
		scratch.outgoing = packet.Append(scratch.outgoing)
		scratch.outbox.Add(to, scratch.outgoing[start:])
		d.sent++
	}
	if err := scratch.outbox.Send(d.socket, nil); err != nil {
		return fmt.Errorf("sending: %w", err)
	}
	return nil
}
