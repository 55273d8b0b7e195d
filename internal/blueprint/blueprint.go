// Package blueprint is a checked scenario, as the engines and the analysis read it:
// package scenarios fills it in, and this one works out what follows from it. It is
// plain data, so it can be handed to another process.
package blueprint

import (
	"math"
	"os"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// MaxSend is the limit of b2d.send.
const MaxSend = 512

// Blueprint is everything that a scenario asks for.
type Blueprint struct {
	Name string
	node.Rules
	// Warmup is how many of the Frames come first and are not measured.
	Warmup wire.Block
	// Order is who gives up first under the central allocator. The solver fills it in.
	Order                mechanism.Order
	Clusters, PerCluster int
	Mobility             Mobility
	// Events are in the order of their frames.
	Events     []Event
	Behaviours []Behaviour

	Clock   Clock
	Capture Capture
	// Source is the absolute path of the file to stream, if any.
	Source  string
	BackEnd BackEnd
	B2D     link.Impairment
	D2DLoss float64

	Cost                         mechanism.Cost
	Rule                         mechanism.Rule
	PricePerGB, WorthlessDeficit float64
	Expect                       []Bound

	// Notices tell of what was not read exactly as it was written. Ignored lists the
	// keys that are set, but mean nothing to the allocator.
	Notices, Ignored []string
}

// Clock is what time the nodes run on.
type Clock string

// The clocks.
const (
	Lockstep Clock = "lockstep"
	Real     Clock = "real"
)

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

// Bound is a range that a figure of the summary must lie in. An end may be nil.
type Bound struct {
	Key      string
	Min, Max *float64
}

// Figures lists the keys of the summary that a [Bound] can name.
func Figures() []string {
	return []string{
		"frames", "devices", "device_frames", "delivery_ratio", "delivery_gap", "b2d_savings", "b2d_sent", "b2d_received",
		"d2d_sent", "collisions", "corrupt_blocks", "departures", "mean_deficit", "mean_cost", "mean_transfer",
		"worst_delivery_ratio", "devices_below_target", "stalls_per_minute", "longest_stall_seconds",
	}
}

// Devices counts all devices of the run, those that join included.
func (b *Blueprint) Devices() int {
	n := b.Clusters * b.PerCluster
	for _, e := range b.Events {
		if e.Action == Join && e.Frame <= b.Frames {
			n++
		}
	}
	return n
}

// Measured is how many frames follow the warm-up.
func (b *Blueprint) Measured() wire.Block { return b.Frames - b.Warmup }

// Settled reports whether so many measured frames have left the start behind.
//
// A run starts with nothing but newcomers, and only turnover brings the mix of ages
// that a crowd has in the long run. The share of rows that still belong to those
// first lives is about the relative error that this leaves in a mean deficit.
func (b *Blueprint) Settled(frames wire.Block) bool {
	const mostFirstLives = 0.05
	if b.Stay == 1 || frames == 0 {
		return false
	}
	firstLives := math.Pow(b.Stay, float64(b.Warmup)) * (1 - math.Pow(b.Stay, float64(frames))) / (1 - b.Stay)
	return firstLives/float64(frames) <= mostFirstLives
}

// Sustainable reports whether the model's best allocation meets the target.
func (b *Blueprint) Sustainable() bool {
	model := b.Model()
	return model.BestDelivery() >= b.Target()-1e-12
}

// Identity ties a capture to its scenario.
func (b *Blueprint) Identity() wire.Identity {
	return wire.Identity{
		Seed: b.Seed, Frames: uint32(b.Frames), Devices: uint32(b.Devices()),
		Chunks: uint16(b.Chunks), Slots: uint16(b.Slots), Frame: b.Frame,
	}
}

// Model is the mean-field model of the scenario.
func (b *Blueprint) Model() mechanism.Model {
	return mechanism.Model{
		Frame:    mechanism.Frame{Chunks: b.Chunks, Slots: b.Slots},
		Devices:  b.PerCluster,
		Received: b.B2D.Arrivals(b.Send, b.FrameBytes(wire.B2DChunk), b.Frame),
		Lattice:  b.Lattice, Cost: b.Cost, Stay: b.Stay, Rule: b.Rule,
		NewcomerMin: b.NewcomerMin, NewcomerMax: b.NewcomerMax,
	}
}

// Market puts the scenario's price on its stream.
func (b *Blueprint) Market() mechanism.Market {
	return mechanism.Market{
		DollarsPerGB: b.PricePerGB, BitsPerSecond: float64(8*b.Chunks*b.ChunkBytes) / b.Frame.Seconds(),
		Frame: b.Frame, Stay: b.Stay, WorthlessDeficit: b.WorthlessDeficit,
	}
}

// Target is the delivery ratio that devices want.
func (b *Blueprint) Target() float64 { return b.Lattice.Blocks(b.Lattice.Target) }

// Savings is the share of B2D traffic that the server is set to save.
func (b *Blueprint) Savings() float64 {
	return float64(len(b.Send)*b.Chunks-b.sendTotal()) / float64(len(b.Send)*b.Chunks)
}

func (b *Blueprint) sendTotal() (sent int) {
	for _, n := range b.Send {
		sent += n
	}
	return sent
}

// NetemBias says how netem would distort this run's links, or nothing. In lockstep it applies only the loss.
func (b *Blueprint) NetemBias() string {
	roster, stay := b.Roster(), 0.0
	for _, presence := range roster[1:] {
		stay += float64(presence.Final()-presence.First+1) / float64(len(roster)-1)
	}
	bias := b.B2D.NetemLossBias(stay * float64(b.sendTotal()) / float64(len(b.Send)))
	if bias == "" && b.Clock == Real {
		return b.B2D.NetemJitterBias()
	}
	return bias
}

// MayBeLate reports whether a B2D chunk can miss its frame without being lost.
func (b *Blueprint) MayBeLate() bool {
	return b.B2D.Longest(slices.Max(b.Send), b.FrameBytes(wire.B2DChunk)) >= b.Frame-b.Guard()
}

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
	p := wire.Packet{Kind: kind, Turns: make([]wire.Turn, b.Slots)}
	if kind == wire.B2DChunk || kind == wire.D2DChunk {
		p.Coded, p.PayloadBytes = rlc.Chunk{Coefficients: make([]byte, b.Chunks)}, uint16(b.ChunkBytes)
	}
	return wire.FrameOverhead + p.Size()
}

// LongestFrame is the length of the run's longest Ethernet frame, at most.
func (b *Blueprint) LongestFrame() int {
	return max(b.FrameBytes(wire.D2DChunk), b.FrameBytes(wire.Schedule), b.FrameBytes(wire.Start))
}

// SourceSize checks that a file can be streamed, and returns its length.
func SourceSize(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, fault.Input("stream.source cannot be read (%w); a path is relative to the scenario file or, with --set, to the current folder", err)
	}
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return 0, fault.Input("stream.source %q is empty or not a regular file; name a file with something in it", path)
	}
	return info.Size(), nil
}
