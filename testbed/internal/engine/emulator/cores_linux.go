package emulator

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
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

// cores are those that the harness may use, and how idle they have been.
type cores struct {
	allowed []core
	// idle has each one's count of idle ticks, as of looked.
	idle   map[core]int64
	looked time.Time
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
	b := job.Blueprint
	if b.Clock == blueprint.Real || mayOverflow(b) {
		return 1
	}
	// The kernel splits taps at most 256 ways. Each takes two descriptors, and the spare ones cover one.
	return max(min(job.Cores, len(allowedCores()), b.Clusters, 256, 1+(launcher.DescriptorsForDevices()-b.Census.Peak)/2), 1)
}

// takeCores gives the first worker the core that the kernel chose for it, and the others any.
func (h *worker) takeCores() (*cores, error) {
	c := &cores{allowed: allowedCores(), idle: idleTicks(), looked: time.Now()}
	if c.allowed == nil {
		return c, nil
	}
	var current uint32
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&current)), 0, 0) // Any core would do.
	first := max(slices.Index(c.allowed, core(current)), 0)
	for i, w := range h.workers {
		w.core = c.allowed[(first+i)%len(c.allowed)]
	}
	// A worker never gives its processor back to the Go runtime, and the recorder needs one too.
	runtime.GOMAXPROCS(len(h.workers) + 1)
	return c, h.moved()
}

// moved follows a change of the workers' cores.
func (h *worker) moved() error {
	if err := h.pin(); err != nil || len(h.workers) == 1 {
		return err
	}
	var taps []*topology.Tap
	var numbers []int
	for _, w := range h.workers {
		taps, numbers = append(taps, w.tap), append(numbers, int(w.core))
	}
	return topology.SplitByCore(taps, numbers)
}

func (h *worker) pin() error {
	if h.pinned == h.core {
		return nil
	}
	runtime.LockOSThread()
	// A batch thread lets the device that woke it finish its step, which saves a switch.
	deviceproc.SetPolicy(unix.SCHED_BATCH)
	h.pinned = h.core
	return h.core.hold(0)
}

// rebalance moves workers to idle cores, since the kernel cannot. Runs side by side
// all see the same idle core, so each worker tosses a coin for it.
func (h *worker) rebalance(c *cores) error {
	const period, tick, mostlyIdle = 200 * time.Millisecond, 10 * time.Millisecond, 0.8
	passed := time.Since(c.looked)
	if len(c.allowed) <= len(h.workers) || passed < period {
		return nil
	}
	before := c.idle
	c.idle, c.looked = idleTicks(), time.Now()
	free := slices.DeleteFunc(slices.Clone(c.allowed), func(n core) bool {
		return float64(c.idle[n]-before[n]) < mostlyIdle*float64(passed/tick) || slices.ContainsFunc(h.workers, func(w *worker) bool { return w.core == n })
	})
	rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	moves := 0
	for _, w := range h.workers {
		if moves < len(free) && rand.IntN(2) == 0 {
			w.core, moves = free[moves], moves+1
		}
	}
	if moves == 0 {
		return nil
	}
	return h.moved()
}

func idleTicks() map[core]int64 {
	ticks := map[core]int64{}
	text, _ := os.ReadFile("/proc/stat") // Without it no core looks idle.
	for line := range strings.Lines(string(text)) {
		var c core
		var user, nice, system, idle int64
		if _, err := fmt.Sscanf(line, "cpu%d %d %d %d %d", &c, &user, &nice, &system, &idle); err == nil && !strings.HasPrefix(line, "cpu ") {
			ticks[c] = idle
		}
	}
	return ticks
}
