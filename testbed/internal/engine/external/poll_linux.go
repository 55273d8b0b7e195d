package external

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// pollBriefly waits up to a millisecond for input, without telling the Go scheduler. Most answers come in that time,
// and parking the goroutine for each makes a run with Python about a fifth longer. It only saves time, so it leaves any
// error to the read that follows.
func pollBriefly(pipe *os.File) {
	raw, err := pipe.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		watched := unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
		moment := unix.NsecToTimespec(int64(time.Millisecond))
		_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL,
			uintptr(unsafe.Pointer(&watched)), 1, uintptr(unsafe.Pointer(&moment)), 0, 0, 0)
	})
}
