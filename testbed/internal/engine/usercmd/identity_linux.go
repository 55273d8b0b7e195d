package usercmd

import (
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
)

// identities makes hosts look like machines of their own: each has its name, knows those of the others, and
// sees its own interfaces in /sys. All of that is in private namespaces, and what a container forbids is done without.
type identities struct {
	// hostsFile is what hosts see as /etc/hosts, or nil. lines has where the line of each address starts in it.
	hostsFile *os.File
	lines     map[netip.Addr]int64
	named     map[string]bool
	size      int64
	warnings  []string
}

const etcHosts = "/etc/hosts"

func newIdentities(b *blueprint.Blueprint, known []crowd.Member) *identities {
	ids := &identities{lines: map[netip.Addr]int64{}, named: map[string]bool{}}
	machines, _ := os.ReadFile(etcHosts) // If it is missing, it cannot be covered either.
	var err error
	ids.hostsFile, err = cover(etcHosts)
	ids.doWithout("the hosts' names do not resolve", err)
	ids.write(withoutOurNames(string(machines)))
	ids.announce("server", hostlinks.Server.Addr())
	for i := 0; hostlinks.Lasting(b) && i < len(known); i++ {
		ids.announce(HostName(known[i].Device), hostlinks.Of(b, &known[i]).D2D().Addr())
	}
	return ids
}

var ourName = regexp.MustCompile(`(?i)[ \t](server|device-\d+)(\s|$)`)

// withoutOurNames keeps the machine's other names, such as localhost.
func withoutOurNames(hosts string) string {
	for ourName.MatchString(hosts) {
		hosts = ourName.ReplaceAllString(hosts, "$2")
	}
	return hosts + "\n"
}

// cover hides a file behind an empty one in memory, in the harness's own mount namespace.
func cover(path string) (*os.File, error) {
	// The new file needs a folder for a moment. The harness has mounted this one itself, so it is sure to be there.
	const folder = "/proc/sys"
	if err := unix.Mount("tmpfs", folder, "tmpfs", 0, ""); err != nil {
		return nil, fmt.Errorf("mounting a tmpfs: %w", err)
	}
	defer func() { _ = unix.Unmount(folder, unix.MNT_DETACH) }() // Who may mount may also unmount.
	file, err := os.OpenFile(folder+"/file", os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}
	if err := unix.Mount(file.Name(), path, "", unix.MS_BIND, ""); err != nil {
		file.Close()
		return nil, fmt.Errorf("mounting over %s: %w", path, err)
	}
	return file, nil
}

func (ids *identities) doWithout(what string, err error) {
	warned := slices.ContainsFunc(ids.warnings, func(warning string) bool { return strings.HasPrefix(warning, what) })
	if err != nil && !warned {
		ids.warnings = append(ids.warnings, fmt.Sprintf("%s on this machine (%v)", what, err))
	}
}

func (ids *identities) write(text string) {
	ids.writeAt(text, ids.size)
	ids.size += int64(len(text))
}

func (ids *identities) writeAt(text string, offset int64) {
	if ids.hostsFile != nil {
		_, err := ids.hostsFile.WriteAt([]byte(text), offset)
		ids.doWithout("the hosts' names do not resolve", err)
	}
}

// announce has a name resolve. The file is never rewritten, since a host may be reading it. So the
// line of a device that had the address before is made a comment.
func (ids *identities) announce(name string, address netip.Addr) {
	if ids.named[name] {
		return
	}
	if earlier, reused := ids.lines[address]; reused {
		ids.writeAt("#", earlier)
	}
	ids.named[name], ids.lines[address] = true, ids.size
	ids.write(fmt.Sprintln(address, name))
}

// become runs start on a thread that is the host in every way, which the processes that it starts inherit.
func (ids *identities) become(h *host, start func() error) error {
	done := make(chan error)
	go func() {
		// The thread cannot get its own namespaces back. It stays locked, and so ends with the goroutine.
		runtime.LockOSThread()
		// A thread that one with real-time priority has made has no timer slack, and all hosts must have the usual.
		const usualSlack = 50 * time.Microsecond
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(usualSlack), 0, 0, 0) // It cannot fail.
		done <- h.space.Do(func() error {
			ids.doWithout("hosts have no names of their own", takeName(h.result.Name))
			ids.doWithout("/sys/class/net does not show a host's own interfaces", mountSys())
			return start()
		})
	}()
	return <-done
}

func takeName(name string) error {
	if err := unix.Unshare(unix.CLONE_NEWUTS); err != nil {
		return err
	}
	return unix.Sethostname([]byte(name))
}

// mountSys gives the thread a /sys of its own network namespace.
func mountSys() error {
	const cgroups, flags = "/sys/fs/cgroup", unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return err
	}
	limits, missing := os.Open(cgroups)
	if missing == nil {
		defer limits.Close()
	}
	err := unix.Mount("sysfs", "/sys", "sysfs", flags, "")
	if err != nil {
		// A container whose own /sys is read-only allows no more than that.
		err = unix.Mount("sysfs", "/sys", "sysfs", flags|unix.MS_RDONLY, "")
	}
	if err == nil && missing == nil {
		// Runtimes read their limits of memory and processors there, but can do without.
		_ = unix.Mount(fmt.Sprint("/proc/self/fd/", limits.Fd()), cgroups, "", unix.MS_BIND|unix.MS_REC, "")
	}
	return err
}
