package usercmd

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// hostID is the inode of a host's network namespace, by which its processes are known.
//
// A process can leave the namespace, and /proc does not show that of one whose first thread has ended. So each also
// inherits the number, as its limit of file locks, which Linux has long ceased to enforce.
type hostID uint64

// markChildren gives the id of the thread's host, and hands it to all that the harness starts from now on.
func markChildren() (hostID, error) {
	var namespace unix.Stat_t
	if err := unix.Stat("/proc/thread-self/ns/net", &namespace); err != nil {
		return 0, err
	}
	// Under a hard limit, the namespace has to do.
	_ = unix.Setrlimit(unix.RLIMIT_LOCKS, &unix.Rlimit{Cur: namespace.Ino, Max: unix.RLIM_INFINITY})
	return hostID(namespace.Ino), nil
}

// processGroups has the process groups of each host, even those that have left their parent and their session.
type processGroups map[hostID][]int

func scanProcesses() processGroups {
	found := processGroups{}
	processes, _ := filepath.Glob("/proc/[0-9]*") // The pattern is well formed.
	for _, path := range processes {
		pid, _ := strconv.Atoi(filepath.Base(path))
		group, err := unix.Getpgid(pid)
		// To kill(2), the groups 0 and 1 would be the harness's own and everybody.
		if err != nil || group <= 1 || pid == os.Getpid() {
			continue
		}
		var namespace unix.Stat_t
		if unix.Stat(path+"/ns/net", &namespace) == nil {
			found[hostID(namespace.Ino)] = append(found[hostID(namespace.Ino)], group)
		}
		var mark unix.Rlimit
		if unix.Prlimit(pid, unix.RLIMIT_LOCKS, nil, &mark) == nil {
			found[hostID(mark.Cur)] = append(found[hostID(mark.Cur)], group)
		}
	}
	return found
}

func (c processGroups) has(h *host) bool { return len(c[h.id]) > 0 }

// signal goes to whole process groups, the oldest first. A shell whose child had the signal
// before it would run on, or end without its trap.
func (h *host) signal(signal unix.Signal) (reached bool) {
	if h.id == 0 {
		return false
	}
	groups := scanProcesses()[h.id]
	slices.Sort(groups)
	for _, group := range slices.Compact(groups) {
		reached = unix.Kill(-group, signal) == nil || reached
	}
	return reached
}

// hasOnlyRoot reports whether the harness's user namespace lacks all other users.
func hasOnlyRoot() bool {
	policy, _ := os.ReadFile("/proc/self/setgroups") // A kernel without user namespaces has all.
	return string(policy) == "deny\n"
}
