package guest

import "golang.org/x/sys/unix"

// Priority is a real-time one. The higher runs first.
type Priority uint32

// The harness is above d2dlab's own devices, so that it has passed one's broadcast on before the next can start.
const (
	HarnessPriority Priority = 2
	initPriority    Priority = 3
)

// TakePriority has the calling thread run as soon as it wakes, though a program keeps the guest's one processor
// busy. What it starts does not inherit that.
func TakePriority(p Priority) {
	// Root in the guest is never refused.
	_ = unix.SchedSetAttr(0,
		&unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(p), Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
}
