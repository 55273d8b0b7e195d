package node

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/node/wire"
)

const (
	// scheduledGap separates scheduled broadcasts.
	scheduledGap = time.Millisecond
	// A twentieth of a frame separates its steps, to absorb late timers.
	guardsPerFrame = 20
)

// Begin is when frame k starts: block k−1 is played out, block k is about to be
// shared, and the server sends block k+1. Frame 0 only fills the pipeline.
func (r *Rules) Begin(k wire.Block) time.Duration { return time.Duration(k) * r.Frame }

// Guard is the gap between the steps of a frame. Devices report one guard after it begins.
func (r *Rules) Guard() time.Duration { return r.Frame / guardsPerFrame }

// Announce is when the monitor speaks. Seats go out early, so that all have them before any counts down.
func (r *Rules) Announce(k wire.Block) time.Duration {
	if r.traits().Seats {
		return r.Open(k) - r.Guard()/2
	}
	return r.Open(k)
}

// Open is when the first slot and its back-offs start.
func (r *Rules) Open(k wire.Block) time.Duration { return r.Begin(k) + 2*r.Guard() }

// Close is when no more broadcasts start, and devices may change clusters. It comes
// early where it can, since moving many ports takes real time.
func (r *Rules) Close(k wire.Block) time.Duration {
	busiest := time.Duration(r.Slots) * r.SlotTime()
	return min(max(r.Open(k)+2*busiest, r.Begin(k)+r.Frame/2)+r.Guard(), r.Begin(k+1)-r.Guard())
}

// SlotTime is the longest that one slot can take. All slots must fit a frame less three guards.
func (r *Rules) SlotTime() time.Duration {
	switch access := r.traits().Access; {
	case access == allocator.Silent:
		return 0
	case access == allocator.Scheduled:
		return scheduledGap + r.Airtime
	case r.fillsSlots():
		return r.longestBackoff() + r.recodeWindow() + r.CollisionWindow + r.Airtime
	}
	return r.longestBackoff() + r.CollisionWindow + r.Airtime
}

// recodeWindow is the length of the back-off window for recoded chunks and repeated pieces, which follows all other
// windows. Under an allocator with mini-slots it needs one for each device. The other windows have over three for each,
// so a third of their length is enough.
func (r *Rules) recodeWindow() time.Duration {
	if r.traits().MiniSlots != nil {
		return r.longestBackoff() / 3
	}
	return 4 * time.Millisecond
}

func (r *Rules) longestBackoff() time.Duration {
	return max(r.Windows[0].Max, r.Windows[1].Max, r.Windows[2].Max)
}
