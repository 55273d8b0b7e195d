package history

import (
	"slices"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Row is one device in one frame. Size is how many devices its cluster has.
type Row struct {
	Frame  wire.Block
	Device wire.Device
	Size   int
	Lost   bool
	Cause  Cause
}

// Track follows one device through its rows. The zero value has seen none.
// A stall is a run of lost blocks, and Longest is the length of the longest, in frames.
type Track struct {
	Count
	Stalls               int64
	Longest, longestFrom wire.Block
	stalled              wire.Block
	device               wire.Device
	causes               causeCounts
}

// causeCounts counts lost blocks by cause.
type causeCounts [Causes]uint32

// commonest takes the first of the causes that tie.
func (c *causeCounts) commonest() Cause { return Cause(slices.Index(c[:], slices.Max(c[:]))) }

// Add counts the device's next row.
func (t *Track) Add(r Row) {
	t.add(r.Lost)
	if !r.Lost {
		t.stalled = 0
		return
	}
	t.causes[r.Cause]++
	t.stalled++
	if t.stalled == 1 {
		t.Stalls++
	}
	if t.stalled > t.Longest {
		t.Longest, t.longestFrom = t.stalled, r.Frame+1-t.stalled
	}
}
