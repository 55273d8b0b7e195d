package launcher

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
)

// Check refuses more devices than can run here. A Go program that
// runs out of threads dies with pages of stack traces, and that could be this one.
func Check(site Site) error {
	devices := site.Devices
	if os.Getenv(deviceproc.RoleVariable) != "" {
		return errors.New("an allocator was registered too late for the devices: register allocators in an init function")
	}
	if devices > MaxDevices {
		return fault.Input("%d devices at once are past the limit of %d for `run`; use fewer, or `sim`", devices, MaxDevices)
	}
	if site.Guest != nil {
		// A private kernel has limits of its own, which fit the crowd.
		return nil
	}
	for _, limit := range Limits(devices) {
		waived := site.InProcess && limit.OfProcesses
		if devices > limit.Most && !waived {
			return fmt.Errorf("%w: there are too few %s for %d devices; %s", ErrUnavailable, limit.Resource, devices, limit.Fix)
		}
	}
	return nil
}

// Limits lists what bounds a run on this machine now, starting with the file descriptors. Each fix is what the given
// number of devices would need.
func Limits(devices int) []Limit {
	// A device with its namespace was measured at under 2 MiB, the kernel's share included.
	const mebibytesPerDevice, mebibytesPerProgram, namespacesPerProgram = 2, 200, 3
	files := machine.This()
	return []Limit{
		{
			Sure: DescriptorsForDevices(), Most: DescriptorsForDevices(), Resource: "file descriptors",
			Fix: fmt.Sprintf("raise their hard limit with `ulimit -Hn %d` as root, `LimitNOFILE=` under systemd or `docker run --ulimit nofile=%[1]d`", devices+spareDescriptors),
		},
		threadLimit(threadsLeftToUser(), devices, "`ulimit -u`"),
		threadLimit(files.ThreadsLeftInControlGroups(), devices,
			"the cgroup's pids.max (`TasksMax=` under systemd, `--pids-limit` in Docker)"),
		threadLimit(files.ThreadsLeftInKernel(), devices, "the sysctls kernel.pid_max and kernel.threads-max"),
		{
			Sure: max(files.Setting("user/max_net_namespaces")-namespacesPerProgram, 0),
			Most: machine.Unlimited, Resource: "network namespaces",
			Fix: "raise the sysctl user.max_net_namespaces",
		},
		{
			Sure: max(files.FreeMebibytes()-mebibytesPerProgram, 0) / mebibytesPerDevice,
			Most: machine.Unlimited, Resource: "memory",
			Fix: fmt.Sprintf("have %d MiB free", mebibytesPerProgram+mebibytesPerDevice*devices),
		},
	}
}

// spareDescriptors are what the harness needs besides one for each device.
const spareDescriptors = 24

// DescriptorsForDevices goes by the hard limit, to which Go raises the soft one by itself.
func DescriptorsForDevices() int {
	limit := unix.Rlimit{Max: machine.Unlimited}
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // An unknown limit is none.
	return max(int(min(limit.Max, machine.Unlimited))-spareDescriptors, 0)
}

// threadLimit turns the threads that are left into a number of devices, leaving room for this program and the harness.
// It counts this program's present threads as free, so that the answer does not vary with them.
func threadLimit(left, devices int, setting string) Limit {
	// The Go runtime gives most devices three threads, and some a fourth.
	const usual, most, perProgram, mostCores = 3, 4, 8, 16
	programs := 2 * (perProgram + min(runtime.GOMAXPROCS(0), mostCores))
	forDevices := left + threadsIn("/proc/self/task") - programs
	return Limit{
		Sure: max(forDevices, 0) / most, Most: max(forDevices, 0) / usual,
		Resource: "processes and threads", OfProcesses: true,
		Fix: fmt.Sprintf("raise %s by %d", setting, most*devices-forDevices),
	}
}

func threadsLeftToUser() int {
	limit := unix.Rlimit{Cur: unix.RLIM_INFINITY}
	_ = unix.Getrlimit(unix.RLIMIT_NPROC, &limit) // An unknown limit is none.
	if os.Getuid() == 0 || limit.Cur >= machine.Unlimited {
		return machine.Unlimited
	}
	left := int(limit.Cur)
	processes, _ := filepath.Glob("/proc/[0-9]*/task") // The pattern is well formed.
	for _, path := range processes {
		left -= threadsIn(path)
	}
	return left
}

// threadsIn counts the threads in a process's task folder. It returns 0 for another user's process.
func threadsIn(tasks string) int {
	var folder syscall.Stat_t
	if syscall.Stat(tasks, &folder) != nil || int(folder.Uid) != os.Getuid() {
		return 0
	}
	// The folder links to itself, to its parent, and to each thread.
	return int(folder.Nlink) - 2
}
