package node

import (
	"time"
)

// Allocator is a distributed way to share a cluster's slots. The device that
// waits least broadcasts next; then all are asked again.
//
// Backoff must depend on its View alone. One value serves many devices at once,
// and is asked again when a device learns more about the same slot.
type Allocator interface {
	// Backoff returns how long to wait once the medium is idle, or false to sit
	// this slot out. A wait is cut to the end of the latest window.
	Backoff(View) (wait time.Duration, contend bool)
}

// View is all that a device with a chunk to send knows.
type View struct {
	Phase Phase
	// Windows are the scenario's back-off windows for phases 1, 2 and 3.
	Windows [3]Window
	// Deficit is its own, in blocks. Deficits are multiples of DeficitStep.
	Deficit, DeficitStep float64
	// Heard lists the distinct deficits broadcast in this frame, in increasing
	// order. It holds the device's own once that has been on the air.
	Heard []float64
	// Rank counts the independent chunks that it holds, of the Chunks that it needs.
	Rank, Chunks int
	// Unsent counts its B2D chunks that are still to broadcast.
	Unsent, SlotsLeft int
	// Random is uniform in [0, 1), and drawn from the seed anew for each slot.
	Random float64
	// Seat is the device's own, from 0 to Devices−1. No other in the cluster has it in
	// this frame, and the monitor deals them anew for the next.
	Seat, Devices int
	// Slots is how many the frame has in all.
	Slots int
}

// Window is the back-off window of the device's phase.
func (v *View) Window() Window { return v.Windows[v.Phase-1] }

// Phase is what a broadcast would cost a device.
type Phase uint8

const (
	// Lost is phase 1: the device cannot finish its block in any case.
	Lost Phase = iota + 1
	// Spare is phase 2: it can broadcast and still finish.
	Spare
	// Tight is phase 3: to broadcast is to give up its block.
	Tight
)

// Window is a range of waits.
type Window struct{ Min, Max time.Duration }

// At is the wait that lies a share of the way through the window.
func (w Window) At(share float64) time.Duration {
	return w.Min + time.Duration(share*float64(w.Max-w.Min))
}
