package guest

import "golang.org/x/sys/unix"

// Priority is a real-time one. The higher runs first.
type Priority uint32

// The harness ranks with d2dlab's own devices, and above a user's programs.
const (
	HarnessPriority Priority = 1
	initPriority    Priority = 2
)

// TakePriority has the calling thread run as soon as it wakes, though a program keeps the guest's one processor
// busy. What it starts does not inherit that.
func TakePriority(p Priority) {
	// Root in the guest is never refused.
	_ = unix.SchedSetAttr(0,
		&unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(p), Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
}
