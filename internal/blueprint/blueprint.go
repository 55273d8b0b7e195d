// Package blueprint is a checked scenario in the terms that the testbed works
// in. It is plain data, so it can be handed to another process.
package blueprint

import (
	"math"
	"os"
	"slices"

	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/internal/wire"
	"github.com/d2dlab/d2dlab/mechanism"
)

// MaxSend is the limit of b2d.send.
const MaxSend = 512

// Blueprint is everything that a scenario asks for.
type Blueprint struct {
	Name string
	protocol.Rules
	// Warmup is how many of the Frames come first and are not measured.
	Warmup wire.Block
	// Order is who gives up first under the central allocator. The solver fills it in.
	Order                mechanism.Order
	Clusters, PerCluster int
	Shuffle              bool
	// Events are in the order of their frames.
	Events     []Event
	Behaviours []Behaviour

	Clock       Clock
	FullCapture bool
	// Source is the absolute path of the file to stream, if any.
	Source  string
	BackEnd BackEnd
	B2D     link.Impairment
	D2D     link.Impairment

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
	protocol.Behaviour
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
		Seed: uint64(b.Seed), Frames: uint32(b.Frames), Devices: uint32(b.Devices()),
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
	cast, stay := b.Cast(), 0.0
	for _, part := range cast[1:] {
		stay += float64(part.Final()-part.First+1) / float64(len(cast)-1)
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

// LossOf starts the loss of one device's link. purpose is draw.B2DLoss or draw.D2DLoss.
func (b *Blueprint) LossOf(purpose draw.Purpose, device wire.Device) link.Loss {
	impairment := b.B2D
	if purpose == draw.D2DLoss {
		impairment = b.D2D
	}
	return link.NewLoss(impairment, b.Seed.Stream(purpose, uint64(device), 0))
}

// QueueOf starts the queue of one device's B2D link, with the jitter that both engines share.
func QueueOf[P any](b *Blueprint, device wire.Device) link.Queue[P] {
	return link.NewQueue[P](&b.B2D, b.Seed.Stream(draw.B2DJitter, uint64(device), 0))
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
