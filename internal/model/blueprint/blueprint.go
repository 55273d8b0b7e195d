// Package blueprint is a checked scenario, as the engines and the analysis read it:
// package scenarios fills it in, and this one works out what follows from it. It is
// plain data, so it can be handed to another process.
package blueprint

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// MaxSend is the limit of b2d.send.
const MaxSend = 512

// LongestStall is how long a device on the real clock can stand still before the harness has given up on it.
const LongestStall = 8 * time.Second

// Blueprint is everything that a scenario asks for.
type Blueprint struct {
	Name string
	node.Rules
	// Warmup is how many of the Frames come first and are not measured.
	Warmup wire.Block
	// Order is who gives up first under the central allocator. The solver fills it in.
	Order mechanism.Order
	// Sizes, if set, has the devices of each cluster at the start, in place of PerCluster.
	// With Movement, PerCluster is the most in a cluster, and Clusters the most at once.
	Clusters, PerCluster int
	Sizes                []int
	// Arrivals is how many devices come in a second, on average.
	Arrivals float64
	Movement Movement
	Census   Census
	Mobility Mobility
	// Events are in the order of their frames.
	Events []Event
	// Withheld events follow them, and do not happen. Devices keep the numbers, links and stays that they would have had.
	Withheld   []Event
	Behaviours []Behaviour
	// Trial is the audit's. No scenario has one.
	Trial Trial

	Clock   Clock
	Capture Capture
	// Source is the absolute path of the file to stream, "-" for standard input, or empty.
	Source string
	// pipes is unexported, so that it stays behind when the blueprint goes to another process.
	pipes *source.Pipes
	// StreamRate is in bits per second, if it was set. Live means that the source is a pipe to follow as it is written.
	StreamRate int64
	Live       bool
	BackEnd    BackEnd
	// B2D is the settings of the devices in no group. Groups has them first, and Links every link that a device can have.
	B2D    B2D
	Groups []Group
	Links  []Link
	// Cell is how many bits a second the base station can send to all devices together, or 0 for no limit.
	Cell    int64
	D2DLoss float64
	// IPv6 gives a user's programs link-local addresses on D2D.
	IPv6 bool
	// D2DMegabits is the 802.11a rate, or 0.
	D2DMegabits int64
	// Radio is nil unless it can lose a chunk.
	Radio *medium.Radio
	// SensingRange is how many metres away a broadcast keeps the channel busy. It is 0 without positions.
	SensingRange float64

	Cost                         mechanism.Cost
	Rule                         mechanism.Rule
	PricePerGB, WorthlessDeficit float64
	// EntryFee is in units of cost, or AutoFee.
	EntryFee float64
	// Params are for a user's programs, in the order of their names.
	Params []Param
	Expect []Bound
	// Digest is how the run's must start.
	Digest string

	// Notices tell of what was not read exactly as it was written. Ignored warns of
	// keys that are set, but mean nothing to the allocator. Notes say what was read from files.
	Notices, Ignored, Notes []string
	// NodeKeys lists the keys that are not at their default, and that only our own nodes use.
	NodeKeys []string
}

// Clock is what time the nodes run on.
type Clock string

// The clocks.
const (
	Lockstep Clock = "lockstep"
	Real     Clock = "real"
	// Virtual is the clock of a private kernel, which jumps ahead whenever every process waits.
	Virtual Clock = "virtual"
)

// FreeRunning reports whether the nodes follow the kernel's clock by themselves, with no harness to step them.
func (c Clock) FreeRunning() bool { return c == Real || c == Virtual }

// Mobility is how devices change clusters between frames.
type Mobility string

// The kinds of mobility.
const (
	Still   Mobility = "none"
	Shuffle Mobility = "shuffle"
)

// Capture is how much of each packet is saved.
type Capture string

// The kinds of capture.
const (
	Headers Capture = "headers"
	Full    Capture = "full"
)

// BackEnd is what impairs the links.
type BackEnd string

// The back ends. Memory is the simulator's, and no scenario can ask for it.
const (
	Auto   BackEnd = "auto"
	Netem  BackEnd = "netem"
	Relay  BackEnd = "relay"
	Memory BackEnd = "memory"
)

// Action is what a scripted event does.
type Action string

// The actions.
const (
	Leave  Action = "leave"
	Kill   Action = "kill"
	Join   Action = "join"
	Move   Action = "move"
	Outage Action = "outage"
)

// Event is a scripted change. Frame is the first frame whose rows show it.
type Event struct {
	Frame  wire.Block
	Action Action
	Device wire.Device
	// Cluster is where a device joins or moves to.
	Cluster wire.Cluster
	// Frames is the length of an outage.
	Frames wire.Block
}

// Behaviour makes one device dishonest, in all its lives.
type Behaviour struct {
	Device wire.Device
	// Label groups devices in the results.
	Label string
	node.Behaviour
}

// Trial gives one behaviour to some devices of a group, unless they have one already:
// to those whose place in the group, counted from 1, leaves a remainder.
type Trial struct {
	Group            int
	Every, Remainder int
	node.Behaviour
}

// TrialLabel is what the devices of a [Trial] are called in the results.
const TrialLabel = "on trial"

// AutoFee is the largest entry fee that every newcomer would still pay.
const AutoFee = -1

// Param is a setting of a user's program. Its name is in lower case.
type Param struct{ Name, Value string }

// Bound is a range that a figure of the summary must lie in. An end may be nil.
type Bound struct {
	Key      string
	Min, Max *float64
}

// New starts a blueprint. All that are copied from it share what is read from pipes.
func New(settings Blueprint) Blueprint {
	settings.pipes = &source.Pipes{}
	return settings
}

// Bare is a copy without what only concerns the result: its name, its bounds, its messages and what it keeps of a packet.
func (b *Blueprint) Bare() *Blueprint {
	bare := *b
	bare.Name, bare.Expect, bare.Digest, bare.Capture, bare.Source = "", nil, "", "", ""
	bare.Notices, bare.Ignored, bare.Notes, bare.NodeKeys = nil, nil, nil, nil
	return &bare
}

// Pipes keeps what the source has sent, if that is a pipe.
func (b *Blueprint) Pipes() *source.Pipes { return b.pipes }

// LayoutOver cuts a file into blocks. Only a stream that has its own rate is cut between its packets.
func (b *Blueprint) LayoutOver(file *source.File) source.Layout {
	if b.StreamRate > 0 {
		return file.Cut(b.Chunks * b.ChunkBytes)
	}
	return source.Layout{BlockBytes: b.Chunks * b.ChunkBytes, Size: file.Size}
}

// Traits is what is known of the allocator.
func (b *Blueprint) Traits() *allocator.Traits { return allocator.Of(b.Allocator) }

// Coding is what is known of the code.
func (b *Blueprint) Coding() *code.Code { return code.Of(b.Code) }

// Measured is how many frames follow the warm-up.
func (b *Blueprint) Measured() wire.Block { return b.Frames - b.Warmup }

// Identity ties a capture to its scenario.
func (b *Blueprint) Identity() wire.Identity {
	return wire.Identity{
		Seed: b.Seed, Frames: uint32(b.Frames), Devices: uint32(b.Census.Known),
		Chunks: uint16(b.Chunks), Slots: uint16(b.Slots), Frame: b.Frame,
	}
}

// Target is the delivery ratio that devices want.
func (b *Blueprint) Target() float64 { return b.Lattice.Blocks(b.Lattice.Target) }

// Draws is a device's random stream for a purpose.
func (b *Blueprint) Draws(purpose draw.Purpose, device wire.Device) draw.Stream {
	return draw.Seed(b.Seed).Stream(purpose, uint64(device), 0)
}

// Middle is when a scripted kill in frame k comes.
func (b *Blueprint) Middle(k wire.Block) time.Duration { return b.Begin(k) + b.Frame/2 }

// Allocation is the frame as Algorithm 1 sees it.
func (b *Blueprint) Allocation() mechanism.Allocation {
	return mechanism.Allocation{Frame: mechanism.Frame{Chunks: b.Chunks, Slots: b.Slots}}
}

// FrameBytes is the length of the Ethernet frame that carries a packet of a kind, at most.
func (b *Blueprint) FrameBytes(kind wire.Kind) int {
	p := wire.Packet{Kind: kind, Turns: make([]wire.Turn, b.Slots), Seated: make([]wire.Device, b.Census.Largest)}
	if kind == wire.B2DChunk || kind == wire.D2DChunk {
		p.Coded, p.PayloadBytes = rlc.Chunk{Coefficients: make([]byte, b.Chunks)}, uint16(b.ChunkBytes)
	}
	if b.Coding().Plain {
		p.Pieces = make([]byte, b.Chunks)
	}
	return wire.FrameOverhead + p.Size()
}

// LongestFrame is the length of the run's longest Ethernet frame, at most.
func (b *Blueprint) LongestFrame() int {
	return max(b.FrameBytes(wire.D2DChunk), b.FrameBytes(wire.Schedule),
		b.FrameBytes(wire.Seats), b.FrameBytes(wire.Start))
}
