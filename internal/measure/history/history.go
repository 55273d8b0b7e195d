// Package history sums a run's rows up for its report: when blocks were
// lost, by whom and why, and a stretch to replay. Its size does not grow with the run.
package history

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Story is what a report tells of a run: its losses by frame, by event and by device, and some frames to replay.
type Story struct {
	// First and Last are the measured frames that it covers.
	First, Last wire.Block
	Frame       time.Duration
	Chunks      int
	// Each column covers Stride frames, and each of its cells Band devices.
	Stride  wire.Block
	Band    wire.Device
	Columns []Column
	// Stretches has the frames before the first event, and then those after each.
	Stretches []Stretch
	// Devices has those that fared worst, the very worst first. Crowd counts all devices, listed or not.
	Devices []Device
	Crowd   int
	Replay  []ReplayFrame
}

// Whole reports whether a story that was read from a file can be drawn.
func (s *Story) Whole() bool {
	return s.Stride > 0 && s.Last >= s.First && int((s.Last-s.First)/s.Stride)+1 == len(s.Columns) && s.Band > 0 &&
		len(s.Stretches) > 0 && slices.ContainsFunc(s.Columns, func(c Column) bool { return c.Cells != "" })
}

// Count is some blocks, and how many of them were lost.
type Count struct{ Blocks, Lost int64 }

func (c *Count) add(lost bool) {
	c.Blocks++
	if lost {
		c.Lost++
	}
}

// Delivery is the share that was not lost.
func (c Count) Delivery() float64 {
	return float64(max(c.Blocks, 1)-c.Lost) / float64(max(c.Blocks, 1))
}

// Column is a few frames. Cells has a character for each band of devices: a space if none
// was there, and else the ninths of its blocks that were lost, rounded up.
type Column struct {
	Count
	Cells string
}

// Cause is why a block was lost. From Unavoidable on, they are in the order of results.Losses.ByCause.
type Cause uint8

// The causes. A decoded block also has Unknown.
const (
	Unknown Cause = iota
	Unavoidable
	WrongDevice
	Needless
	Collided
	D2DLoss
	ShortOfRank
	Killed
	CellFull
	// Causes is how many there are.
	Causes
)

// Stretch is the frames from some events up to the next.
type Stretch struct {
	Count
	First  wire.Block
	Events []string
	// Effect is nil until it has been worked out, and for a stretch that starts with no event of the script.
	Effect *Effect
}

// Device is how one device fared over the whole run.
type Device struct {
	Count
	Number                 wire.Device
	Group, Name, Behaviour string `json:",omitempty"`
	Stalls                 int64
	// Its Longest stall starts in frame LongestFrom.
	Longest, LongestFrom wire.Block
	Cause                Cause
}

// ReplayFrame is one frame of the replay. A large crowd has only some of its clusters in it.
type ReplayFrame struct {
	Frame    wire.Block `json:"frame"`
	Clusters []Cluster  `json:"clusters"`
	LeftOut  int        `json:"leftOut"`
}

// Cluster is its devices and its broadcasts, in one frame.
type Cluster struct {
	Number     wire.Cluster   `json:"number"`
	Devices    []ReplayDevice `json:"actors"`
	Broadcasts []Broadcast    `json:"air"`
}

// ReplayDevice is a device in one frame of the replay.
type ReplayDevice struct {
	Device wire.Device `json:"device"`
	B2D    int         `json:"b2d"`
	D2D    int         `json:"d2d"`
	Sent   int         `json:"sent"`
	// Heard lists the slots in which its D2D chunks came, if that is known.
	Heard []uint16 `json:"heard,omitempty"`
	// Gains has a digit for each of its B2D and then its D2D chunks: 1 if that raised its rank, and else 0.
	// It is empty if that is not known.
	Gains   string `json:"gains,omitempty"`
	Decoded bool   `json:"decoded"`
	Cause   Cause  `json:"cause,omitempty"`
	// At is its place in metres, if there are positions.
	At *[2]float32 `json:"at,omitempty"`
}

// Broadcast is one device's use of a slot.
type Broadcast struct {
	Slot     uint16      `json:"slot"`
	From     wire.Device `json:"from"`
	Collided bool        `json:"collided,omitempty"`
}
