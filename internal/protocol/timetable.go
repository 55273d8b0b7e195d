package protocol

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/wire"
)

const (
	// scheduledGap separates scheduled broadcasts.
	scheduledGap = time.Millisecond
	// recodeSpread is the window of recoded chunks, which follows all others.
	recodeSpread = 4 * time.Millisecond
	// A twentieth of a frame separates its steps, to absorb late timers.
	guardsPerFrame = 20
	// SlotShare is the part of a frame that is left for slots.
	SlotShare = float64(guardsPerFrame-3) / guardsPerFrame
)

// Timetable places the steps of a frame. Frame k is the one in which block k is
// shared, and starts k frames after time zero; frame 0 only fills the pipeline.
type Timetable struct {
	Frame time.Duration
	// Busiest is the longest that a frame's slots can take.
	Busiest time.Duration
}

// Guard is the gap between steps.
func (t Timetable) Guard() time.Duration { return t.Frame / guardsPerFrame }

// Fits reports whether the slots always end in time.
func (t Timetable) Fits() bool { return t.Busiest <= t.Frame-3*t.Guard() }

// Begin is when the block before is played out, and the server sends the next.
func (t Timetable) Begin(k wire.Block) time.Duration { return time.Duration(k) * t.Frame }

// Reports is when devices report.
func (t Timetable) Reports(k wire.Block) time.Duration { return t.Begin(k) + t.Guard() }

// Open is when the monitor schedules and back-offs start.
func (t Timetable) Open(k wire.Block) time.Duration { return t.Begin(k) + 2*t.Guard() }

// Middle is when a scripted kill strikes.
func (t Timetable) Middle(k wire.Block) time.Duration { return t.Begin(k) + t.Frame/2 }

// Close is when no more broadcasts start, and devices change clusters. It comes
// early where it can, since moving many ports takes real time.
func (t Timetable) Close(k wire.Block) time.Duration {
	return min(max(t.Open(k)+2*t.Busiest, t.Middle(k))+t.Guard(), t.Begin(k+1)-t.Guard())
}

// SlotTime is the longest that one slot can take.
func (m *Medium) SlotTime() time.Duration {
	switch {
	case m.Allocator == None:
		return 0
	case m.Allocator == Central:
		return scheduledGap + m.Airtime
	case m.Recode:
		return m.longestBackoff() + recodeSpread + m.CollisionWindow + m.Airtime
	}
	return m.longestBackoff() + m.CollisionWindow + m.Airtime
}

func (m *Medium) longestBackoff() time.Duration {
	return max(m.Windows[0].Max, m.Windows[1].Max, m.Windows[2].Max)
}
