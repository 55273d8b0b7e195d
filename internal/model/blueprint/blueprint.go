// Package blueprint is a checked scenario, as the engines and the analysis read it:
// package scenarios fills it in, and this one works out what follows from it. It is
// plain data, so it can be handed to another process.
package blueprint

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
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
