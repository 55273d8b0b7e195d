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
// A process can leave the namespace, and /proc does not show the namespace of a process whose first thread has ended.
// So each process also inherits the id as its RLIMIT_LOCKS, which Linux no longer enforces.
type hostID uint64

// markChildren returns the id of the thread's host, and marks all processes that the harness starts from now on with
// it.
func markChildren() (hostID, error) {
	var namespace unix.Stat_t
	if err := unix.Stat("/proc/thread-self/ns/net", &namespace); err != nil {
		return 0, err
	}
	// If a hard limit forbids the mark, processes are known by their namespace alone.
	_ = unix.Setrlimit(unix.RLIMIT_LOCKS, &unix.Rlimit{Cur: namespace.Ino, Max: unix.RLIM_INFINITY})
	return hostID(namespace.Ino), nil
}

// processGroups lists the process groups of each host, even those that have left their parent and their session.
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

// signal signals the host's process groups, the oldest first. A shell whose child got the signal first would run on, or
// end without running its trap.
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
