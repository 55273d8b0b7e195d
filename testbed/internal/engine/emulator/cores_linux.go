package emulator

import (
	"fmt"
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/topology"
)

// core is the number of a processor.
type core int

const anyCore core = -1

// hold keeps a thread on the core. 0 is the caller's.
func (c core) hold(thread int) error {
	var set unix.CPUSet
	set.Set(int(c))
	if err := unix.SchedSetaffinity(thread, &set); err != nil {
		return fmt.Errorf("keeping a process on core %d: %w", c, err)
	}
	return nil
}

// allowedCores lists none where threads cannot be held.
func allowedCores() (allowed []core) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) != nil || unix.SchedSetaffinity(0, &set) != nil {
		return nil
	}
	for c := 0; len(allowed) < set.Count(); c++ {
		if set.IsSet(c) {
			allowed = append(allowed, core(c))
		}
	}
	return allowed
}

func workersFor(job *Job) int {
	b := job.Run
	if mayOverflow(job) {
		return 1
	}
	// The kernel splits taps at most 256 ways. Each takes two descriptors, and the spare ones cover one.
	return max(min(job.Cores, len(allowedCores()), b.Clusters, 256,
		1+(launcher.DescriptorsForDevices()-b.Census.Peak)/2), 1)
}

// shareOutCores gives the first worker the core that the kernel chose for it, and the others the next ones.
func (h *harness) shareOutCores() error {
	allowed := allowedCores()
	if allowed == nil {
		return nil
	}
	var current uint32
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&current)), 0, 0) // Any core would do.
	first := max(slices.Index(allowed, core(current)), 0)
	var taps []*topology.Tap
	var numbers []int
	for i, w := range h.workers {
		w.core = allowed[(first+i)%len(allowed)]
		taps, numbers = append(taps, w.tap), append(numbers, int(w.core))
	}
	// A worker never gives its processor back to the Go runtime, and the recorder needs one too.
	runtime.GOMAXPROCS(len(h.workers) + 1)
	if len(taps) == 1 {
		return nil
	}
	return topology.SplitByCore(taps, numbers)
}
