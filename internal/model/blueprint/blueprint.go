// Package blueprint is a checked scenario, and what follows from it without a run. Package scenarios fills it in,
// and nothing changes it after that. It is plain data, so it can be handed to another process.
//
// Code takes the smallest part that it needs: the [Crowd], the [Model] that holds that, or a [Run] of the model.
package blueprint

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/input/source"
)

// MaxSend is the limit of b2d.send.
const MaxSend = 512

// LongestStall is how long a device on the real clock can stand still before the harness has given up on it.
const LongestStall = 8 * time.Second

// Blueprint is everything that a scenario asks for.
type Blueprint struct {
	Name string
	Model
	Platform
	Capture Capture
	Stream
	// Params are for a user's programs, in the order of their names.
	Params []Param
	Expectations
	Messages
}

// Stream is the video that an emulation carries.
type Stream struct {
	// Source is the absolute path of the file to stream, "-" for standard input, or empty.
	Source string
	// Pipes keeps what the source has sent, if that is a pipe. All variants of a scenario share it.
	Pipes *source.Pipes
	// StreamRate is in bits per second, if it was set.
	StreamRate int64
	// Live means that the source is a pipe to follow as it is written.
	Live bool
}

// Expectations are what a result is held to.
type Expectations struct {
	Expect []Bound
	// Digest is a prefix that the run's digest must have.
	Digest string
}

// Messages are what the reader of a scenario has to tell its author.
type Messages struct {
	// Notices tell of what was not read exactly as it was written. Ignored warns of
	// keys that are set, but mean nothing to the allocator. Notes say what was read from files.
	Notices, Ignored, Notes []string
	// NodeKeys lists the keys that are not at their default, and that only our own nodes use.
	NodeKeys []string
}

// Param is a setting of a user's program. Its name is in lower case.
type Param struct{ Name, Value string }

// Bound is a range that a figure of the summary must lie in. An end may be nil.
type Bound struct {
	Key      string
	Min, Max *float64
}

// Run returns a run of the model, on the platform that the scenario asks for.
func (b *Blueprint) Run() *Run { return &Run{Model: &b.Model, Platform: b.Platform} }

// LayoutOver cuts a file into blocks. Only a stream that has its own rate is cut between its packets.
func (b *Blueprint) LayoutOver(file *source.File) source.Layout {
	if b.StreamRate > 0 {
		return file.Cut(b.Chunks * b.ChunkBytes)
	}
	return source.Layout{BlockBytes: b.Chunks * b.ChunkBytes, Size: file.Size}
}
