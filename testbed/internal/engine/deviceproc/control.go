// Package deviceproc is the process of one device, and the control channel by
// which the harness keeps its time.
//
// A device is the running program, started again. This package takes over in its
// init function. Go initialises packages in the order of their import paths as
// their own imports allow, so by importing little it runs before the costly ones
// (packet decoders, fonts), and a device never pays for them. Keep it free of
// package net; a test watches the memory.
package deviceproc

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// RoleVariable is in the environment of a program that d2dlab started as its own helper.
const RoleVariable = "D2DLAB_ROLE"

// Role is the value of [RoleVariable] for a device.
const Role = "device"

// The descriptors that a device inherits.
const (
	controlFD = 3 + iota
	socketFD
	sourceFD
)

// Setup is the first message to a device, in JSON.
type Setup struct {
	Rules node.Rules
	Role  node.Role
	// Playout is a path, or empty.
	Playout            string
	Source             source.Layout
	Monitor, Broadcast [4]byte
	LongestPacket      int
	// AsksHarness means that its allocator is a command, which the harness runs.
	AsksHarness bool
}

// LongestMessage is the size of buffer that any message from the device fits in.
func (s *Setup) LongestMessage() int {
	// A question lists the deficits heard, of which each slot can add one.
	const usual, perDeficit = 512, 25
	if s.AsksHarness {
		return usual + perDeficit*s.Rules.Slots
	}
	return usual
}

// IsSignal reports whether a packet tells a device about the slots of one of its
// frames, without a chunk. No row of the results counts these.
func IsSignal(role *node.Role, p *wire.Packet) bool {
	return (p.Kind == wire.Schedule || p.Kind == wire.Seats || p.Kind == wire.Carrier) && p.Device != role.Device &&
		p.Block <= role.Last
}

// Verb is what a [Command] asks for.
type Verb uint8

const (
	// Step has the device read Packets packets, and then do all that is due up to Time.
	Step Verb = iota + 1
	// Go starts the device on the real clock. Time is the start of the run, since 1970.
	Go
	// Ping asks only for a reply.
	Ping
	// Wait answers a question with how long to wait.
	Wait
	// SitOut answers that the device does not contend for this slot.
	SitOut
)

// AnswerOf makes the command that tells a device what its allocator has returned.
func AnswerOf(wait time.Duration, contend bool) Command {
	if !contend {
		return Command{Verb: SitOut}
	}
	return Command{Verb: Wait, Time: wait}
}

// Command is a message from the harness. It carries only time and counts.
type Command struct {
	Verb    Verb
	Packets uint32
	Time    time.Duration
}

// Reply answers the setup and every command.
type Reply struct {
	Deadline  time.Duration
	Listening bool
	// Sent counts all packets that it has sent, and Signals the schedules and carriers
	// of its frames that it has read. The capture must show as many.
	Sent, Signals uint32
}

// A device's message starts with one of these. A failure goes on with its text, and a question with a view in JSON.
const (
	replied = iota
	failed
	asks
)

var errGarbled = errors.New("a garbled control message")

// Append encodes the command.
func (c Command) Append(b []byte) []byte {
	return binary.NativeEndian.AppendUint64(binary.NativeEndian.AppendUint32(append(b, byte(c.Verb)), c.Packets),
		uint64(c.Time))
}

func parseCommand(b []byte) (Command, error) {
	if len(b) != 13 {
		return Command{}, errGarbled
	}
	return Command{Verb(b[0]), binary.NativeEndian.Uint32(b[1:]), time.Duration(binary.NativeEndian.Uint64(b[5:]))}, nil
}

func (r Reply) append(b []byte) []byte {
	b = append(b, replied, 0)
	if r.Listening {
		b[len(b)-1] = 1
	}
	b = binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(b, r.Sent), r.Signals)
	return binary.NativeEndian.AppendUint64(b, uint64(r.Deadline))
}

// ParseReply decodes a reply, or returns the failure that the device told of.
func ParseReply(b []byte) (Reply, error) {
	switch {
	case len(b) > 0 && b[0] == failed:
		return Reply{}, errors.New(string(b[1:]))
	case len(b) != 18:
		return Reply{}, errGarbled
	}
	order := binary.NativeEndian
	return Reply{
		Listening: b[1] == 1, Sent: order.Uint32(b[2:]), Signals: order.Uint32(b[6:]),
		Deadline: time.Duration(order.Uint64(b[10:])),
	}, nil
}

// ParseQuestion reports whether a device's message is a question for its allocator, and decodes that.
func ParseQuestion(b []byte) (view node.View, isQuestion bool) {
	isQuestion = len(b) > 0 && b[0] == asks && json.Unmarshal(b[1:], &view) == nil
	return view, isQuestion
}
