// Package machine reads the limits that Linux puts on this process. Where it cannot read one, there is none.
package machine

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Unlimited stands for a limit that is not set.
const Unlimited = math.MaxInt32

// Files is the root of a machine's file system.
type Files struct{ root fs.FS }

// This is the machine that the program runs on.
func This() Files { return Files{os.DirFS("/")} }

// Cores is how many cores this process may keep busy. The Go runtime follows a quota too, but never goes below two.
func Cores() int { return min(runtime.GOMAXPROCS(0), ownQuota()) }

var ownQuota = sync.OnceValue(func() int { return This().Quota() })

// Quota is how many whole cores the process's control groups allow, and one at least.
func (f Files) Quota() int {
	cores := int64(Unlimited)
	for _, dir := range f.controlGroups("cpu") {
		// The second version of control groups has both numbers in one file.
		share := append(f.numbers(dir+"/cpu.max"),
			append(f.numbers(dir+"/cpu.cfs_quota_us"), f.numbers(dir+"/cpu.cfs_period_us")...)...)
		if len(share) == 2 && share[0] > 0 && share[1] > 0 {
			cores = min(cores, max(share[0]/share[1], 1))
		}
	}
	return int(cores)
}

// ThreadsLeftInControlGroups is how many more processes and threads the process's control groups allow.
func (f Files) ThreadsLeftInControlGroups() int {
	left := int64(Unlimited)
	for _, dir := range f.controlGroups("pids") {
		left = min(left, f.difference(dir+"/pids.max", dir+"/pids.current"))
	}
	return int(left)
}

// ThreadsLeftInKernel is how many more processes and threads the whole machine can have.
func (f Files) ThreadsLeftInKernel() int {
	// The load averages are followed by "running/existing".
	text, _ := fs.ReadFile(f.root, "proc/loadavg")
	_, counts, _ := strings.Cut(string(text), "/")
	var existing int
	_, _ = fmt.Sscan(counts, &existing) // Without it, all count as free.
	return max(min(f.Setting("kernel/threads-max"), f.Setting("kernel/pid_max"))-existing, 0)
}

// Setting is a sysctl that is one number.
func (f Files) Setting(name string) int {
	return int(slices.Min(append(f.numbers("proc/sys/"+name), Unlimited)))
}

// FreeMebibytes is the memory that can be had without swapping, or passing a control group's limit.
func (f Files) FreeMebibytes() int {
	free := int64(Unlimited) << 20
	if kibibytes, known := f.entry("proc/meminfo", "MemAvailable:"); known {
		free = kibibytes << 10
	}
	for _, dir := range f.controlGroups("memory") {
		// The kernel counts cached files as used too, but would give them up.
		for limit, used := range map[string]string{"memory.max": "anon", "memory.limit_in_bytes": "total_rss"} {
			if bytes := f.numbers(dir + "/" + limit); len(bytes) == 1 {
				held, _ := f.entry(dir+"/memory.stat", used)
				free = min(free, max(bytes[0]-held, 0))
			}
		}
	}
	return int(free >> 20)
}

// controlGroups lists the folders that may hold a controller's limits on the process: those of its own group
// and of all above.
// In a container only the top ones exist.
func (f Files) controlGroups(controller string) (dirs []string) {
	text, _ := fs.ReadFile(f.root, "proc/self/cgroup")
	for line := range strings.Lines(string(text)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && !slices.Contains(strings.Split(fields[1], ","), controller) {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			dirs = append(dirs, path.Join("sys/fs/cgroup", fields[1], group))
			if group == "/" {
				break
			}
		}
	}
	return dirs
}

// numbers is empty for a file that is missing, or that has a word such as max.
func (f Files) numbers(name string) (numbers []int64) {
	text, _ := fs.ReadFile(f.root, name)
	for field := range strings.FieldsSeq(string(text)) {
		number, err := strconv.ParseInt(field, 10, 64)
		if err != nil {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

func (f Files) difference(limitFile, usedFile string) int64 {
	limit, used := f.numbers(limitFile), f.numbers(usedFile)
	if len(limit) != 1 || len(used) != 1 {
		return Unlimited
	}
	return max(limit[0]-used[0], 0)
}

// entry is the number that follows a name at the start of a line.
func (f Files) entry(file, name string) (number int64, known bool) {
	text, _ := fs.ReadFile(f.root, file)
	for line := range strings.Lines(string(text)) {
		if _, err := fmt.Sscanf(line, name+" %d", &number); err == nil {
			return number, true
		}
	}
	return 0, false
}
