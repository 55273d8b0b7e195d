package machine

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// AllowedCores lists the cores that the calling thread may run on, starting with the one that it is on. It lists
// none where threads cannot be pinned.
func AllowedCores() (allowed []int) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) != nil || unix.SchedSetaffinity(0, &set) != nil {
		return nil
	}
	var current uint32
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&current)), 0, 0) // Any core would do.
	const mostCores = 8 * int(unsafe.Sizeof(set))
	for i := range mostCores {
		if core := (int(current) + i) % mostCores; set.IsSet(core) {
			allowed = append(allowed, core)
		}
	}
	return allowed
}

// Pin keeps a thread on one core. Thread 0 is the caller's.
func Pin(thread, core int) error {
	var set unix.CPUSet
	set.Set(core)
	if err := unix.SchedSetaffinity(thread, &set); err != nil {
		return fmt.Errorf("keeping a process on core %d: %w", core, err)
	}
	return nil
}
