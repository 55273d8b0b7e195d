package story

import (
	"cmp"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Row is one device in one frame. Size is that of its cluster.
type Row struct {
	Frame  wire.Block
	Device wire.Device
	Size   int
	Lost   bool
	Cause  Cause
}

// Track follows one device through its rows. The zero value has seen none.
type Track struct {
	Count
	Stalls               int64
	Longest, longestFrom wire.Block
	stalled              wire.Block
	device               wire.Device
	// hit is about the stretch of this index, and size is that of its cluster in its last row.
	stretch, size   int32
	hit             *Hit
	causes, current tally
}

type tally [Causes]uint32

func (t *tally) main() Cause { return Cause(slices.Index(t[:], slices.Max(t[:]))) }

// Add counts the device's next row.
func (t *Track) Add(r Row) {
	if t.add(r.Lost); !r.Lost {
		t.stalled = 0
		return
	}
	t.causes[r.Cause]++
	if t.stalled++; t.stalled == 1 {
		t.Stalls++
	}
	if t.stalled > t.Longest {
		t.Longest, t.longestFrom = t.stalled, r.Frame+1-t.stalled
	}
}

// excess is how many more blocks it lost than its past would suggest, or 0 if that could be chance.
// One without a past is held to the crowd's.
func (h *Hit) excess(crowd Count) float64 {
	past := cmp.Or(h.Before, crowd)
	if past.Blocks == 0 {
		return 0
	}
	// The past is a sample too, and may have been spared a loss by luck.
	longer := float64(h.Blocks) / float64(past.Blocks)
	spread := math.Sqrt((float64(past.Lost+1)*longer + 1) * (1 + longer))
	if excess := float64(h.Lost) - float64(past.Lost)*longer; excess > 3*spread {
		return excess
	}
	return 0
}
