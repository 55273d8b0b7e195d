package emulator

import (
	"runtime"

	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/topology"
)

// anyCore is the core of a worker that is not pinned.
const anyCore = -1

func workersFor(job *Job) int {
	b := job.Run
	if mayOverflow(job) {
		return 1
	}
	// A packet fanout group has at most 256 members. Each tap takes two descriptors, and the launcher's spare ones
	// cover the first.
	return max(min(job.Cores, len(machine.AllowedCores()), b.Clusters, 256,
		1+(launcher.DescriptorsForDevices()-b.Census.Peak)/2), 1)
}

// assignCores gives the first worker the core that the kernel chose for it, and the other workers the cores after that
// one.
func (h *harness) assignCores() error {
	allowed := machine.AllowedCores()
	if allowed == nil {
		return nil
	}
	var taps []*topology.Tap
	var cores []int
	for i, w := range h.workers {
		w.core = allowed[i%len(allowed)]
		taps, cores = append(taps, w.tap), append(cores, w.core)
	}
	// A worker never gives its processor back to the Go runtime, and the recorder needs one too.
	runtime.GOMAXPROCS(len(h.workers) + 1)
	if len(taps) == 1 {
		return nil
	}
	return topology.SplitByCore(taps, cores)
}
