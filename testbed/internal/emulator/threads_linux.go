package emulator

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

const tooManyThreads = "there are too many processes and threads; raise `ulimit -u`, or the cgroup's pids.max"

// checkThreads refuses a run that would pass the user's limit on processes, which
// counts threads. A Go program that meets it dies with pages of stack traces, and
// that could be this one.
func checkThreads(devices int) error {
	limit := unix.Rlimit{Cur: unix.RLIM_INFINITY}
	_ = unix.Getrlimit(unix.RLIMIT_NPROC, &limit) // An unknown limit is none.
	if os.Getuid() == 0 || limit.Cur == unix.RLIM_INFINITY {
		return nil
	}
	const perDevice, perProgram = 3, 6
	needed := uint64(threadsOfUser() + perDevice*devices + 2*(perProgram+min(runtime.GOMAXPROCS(0), 16)))
	if needed > limit.Cur {
		return fmt.Errorf("%w: with %d devices this user would have about %d threads, past the limit of %d; raise it with `ulimit -u %[3]d`",
			ErrUnavailable, devices, needed, limit.Cur)
	}
	return nil
}

func threadsOfUser() (threads int) {
	processes, _ := filepath.Glob("/proc/[0-9]*/task") // The pattern is well formed.
	for _, path := range processes {
		var tasks syscall.Stat_t
		if syscall.Stat(path, &tasks) == nil && int(tasks.Uid) == os.Getuid() {
			// The folder links to itself, to its parent, and to each thread.
			threads += int(tasks.Nlink) - 2
		}
	}
	return threads
}

// threadWatch passes on the standard error of harness and devices, up to the point
// where one dies for want of a thread. Limits that [checkThreads] cannot see do that.
type threadWatch struct{ outOfThreads bool }

func (w *threadWatch) Write(text []byte) (int, error) {
	w.outOfThreads = w.outOfThreads || bytes.Contains(text, []byte("failed to create new OS thread")) || bytes.Contains(text, []byte("pthread_create failed"))
	if !w.outOfThreads {
		_, _ = os.Stderr.Write(text) // A closed terminal must not end a run.
	}
	return len(text), nil
}
