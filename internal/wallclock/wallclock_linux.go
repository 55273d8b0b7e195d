// Package wallclock reads the clock by which the kernel stamps packets. time.Now reads a second one too, and in a
// private kernel each reading is a costly system call.
package wallclock

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Now is the time since 1970.
func Now() time.Duration {
	var now unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, unix.CLOCK_REALTIME, uintptr(unsafe.Pointer(&now)), 0) // It cannot fail.
	return time.Duration(now.Nano())
}

// Since is the time that has passed since another.
func Since(then time.Time) time.Duration { return Now() - time.Duration(then.UnixNano()) }
