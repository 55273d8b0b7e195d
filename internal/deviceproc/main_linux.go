package deviceproc

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// waiting is the setup of a device whose allocator is not registered yet.
var waiting *Setup

func init() {
	if os.Getenv(RoleVariable) != Role {
		return
	}
	// The harness's long timer slack is meant only for the runtime's monitor thread.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(50*time.Microsecond), 0, 0, 0)
	message := make([]byte, 1<<14)
	n, err := read(controlFD, message)
	if err == nil {
		err = json.Unmarshal(message[:n], &waiting)
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "d2dlab: %s is set, but no harness speaks (%v); unset it\n", RoleVariable, err)
		unix.Exit(1)
	}
	Resume()
}

// Resume takes over the process, never to return, if it was started as a device
// and its allocator is now known.
func Resume() {
	if waiting == nil {
		return
	}
	if _, known := protocol.Lookup(waiting.Rules.Allocator); !known {
		return
	}
	if err := run(waiting); err != nil {
		_, _ = unix.Write(controlFD, append([]byte{failed}, err.Error()...)) // The harness also sees the exit.
		unix.Exit(1)
	}
	unix.Exit(0)
}

// process drives one device.
type process struct {
	device             *protocol.Device
	playout            *os.File
	monitor, broadcast unix.SockaddrInet4

	// sent counts the packets since the last command.
	sent                        uint8
	out                         protocol.Output
	packet                      wire.Packet
	incoming, outgoing, message []byte
}

func run(setup *Setup) error {
	stream, err := protocol.OpenStream(&setup.Rules, setup.Source, setup.SourceSize)
	if err != nil {
		return err
	}
	p := &process{
		monitor: unix.SockaddrInet4{Addr: setup.Monitor, Port: wire.Port}, broadcast: unix.SockaddrInet4{Addr: setup.Broadcast, Port: wire.Port},
		incoming: make([]byte, setup.Rules.LongestFrame()), message: make([]byte, 64),
	}
	if p.device, err = protocol.NewDevice(&setup.Rules, setup.Role, stream); err != nil {
		return err
	}
	if setup.Playout != "" {
		if p.playout, err = os.Create(setup.Playout); err != nil {
			return err
		}
	}
	// A batch process does not preempt the harness while that is still waking others.
	setPolicy(unix.SCHED_BATCH)
	if err := p.obey(); err != nil || p.playout == nil {
		return err
	}
	return p.playout.Close()
}

// setPolicy keeps the thread's niceness. It is only for speed, so it may fail.
func setPolicy(policy uint32) {
	if attributes, err := unix.SchedGetAttr(0, 0); err == nil {
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: policy, Nice: attributes.Nice}, 0)
	}
}

// obey follows the harness until the device has left.
func (p *process) obey() error {
	for {
		if err := p.reply(); err != nil || p.device.Deadline() == wire.Never {
			return err
		}
		command, err := p.command()
		switch {
		case err != nil:
		case command.Verb == Go:
			return p.runFree(command.Time)
		case command.Verb == Step:
			err = p.step(command)
		}
		if err != nil {
			return err
		}
	}
}

func (p *process) command() (Command, error) {
	p.sent = 0
	n, err := read(controlFD, p.message)
	if err != nil {
		return Command{}, err
	}
	return parseCommand(p.message[:n])
}

func (p *process) reply() error {
	reply := Reply{Deadline: p.device.Deadline(), Listening: p.device.Listening(), Sent: p.sent}
	_, err := unix.Write(controlFD, reply.append(p.message[:0]))
	return err
}

func (p *process) step(c Command) error {
	for c.Packets > 0 {
		n, err := read(socketFD, p.incoming)
		if err != nil {
			return err
		}
		if p.packet.Parse(p.incoming[:n]) == nil {
			p.device.Receive(&p.packet)
			c.Packets--
		}
	}
	for p.device.Deadline() <= c.Time {
		if err := p.tick(p.device.Deadline()); err != nil {
			return err
		}
	}
	return nil
}

func read(fd int, b []byte) (int, error) {
	for {
		if n, err := unix.Read(fd, b); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

func (p *process) tick(now time.Duration) error {
	if err := p.device.Tick(now, &p.out); err != nil {
		return err
	}
	for i := range p.out.Packets {
		packet, to := &p.out.Packets[i], &p.monitor
		if packet.Kind.Broadcast() {
			to = &p.broadcast
		}
		p.outgoing = packet.Append(p.outgoing[:0])
		if err := unix.Sendto(socketFD, p.outgoing, 0, to); err != nil {
			return fmt.Errorf("sending: %w", err)
		}
		p.sent++
	}
	if p.playout == nil || len(p.out.Played) == 0 {
		return nil
	}
	_, err := p.playout.Write(p.out.Played)
	return err
}
