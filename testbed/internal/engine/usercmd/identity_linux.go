package usercmd

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostdirs"
)

// identities makes hosts look like separate machines: each has its own name, /run and /sys, and resolves the names of
// the others. It all happens in private namespaces. What a container forbids is skipped with a warning.
type identities struct {
	// names is nil if the hosts' names do not resolve.
	names    *names
	ownDirs  []hostdirs.Plan
	warnings []string
}

const noNames = "the hosts' names do not resolve"

func newIdentities(job *Job, known []crowd.Member) *identities {
	names, err := mountNames(job.Run, known)
	ids := &identities{names: names, ownDirs: job.OwnDirs}
	ids.warnOnce(noNames, err)
	ids.announce(1)
	return ids
}

func (ids *identities) announce(k wire.Block) {
	if ids.names != nil {
		ids.warnOnce(noNames, ids.names.announce(k))
	}
}

func (ids *identities) claimAddress(h *host) {
	if ids.names != nil {
		ids.warnOnce(noNames, ids.names.reassign(h.Address, h.device()))
	}
}

func (ids *identities) warnOnce(what string, err error) {
	warned := slices.ContainsFunc(ids.warnings, func(warning string) bool { return strings.HasPrefix(warning, what) })
	if err != nil && !warned {
		ids.warnings = append(ids.warnings, fmt.Sprintf("%s on this machine (%v)", what, err))
	}
}

// runInHost runs start on a thread that is in all of the host's namespaces, which the processes that it starts inherit.
func (ids *identities) runInHost(h *host, start func() error) error {
	done := make(chan error)
	go func() {
		// The thread cannot get its own namespaces back. It stays locked, and so ends with the goroutine.
		runtime.LockOSThread()
		// A thread inherits no timer slack from a real-time thread, and all hosts must have the usual slack.
		const usualSlack = 50 * time.Microsecond
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(usualSlack), 0, 0, 0) // It cannot fail.
		done <- h.Namespace.Do(func() error {
			ids.warnOnce("hosts have no names of their own", setHostname(h.result.Name))
			ids.warnOnce("hosts can set the clock and end the run", dropCapabilities())
			ids.mountOwnFiles(h)
			return start()
		})
	}()
	return <-done
}

func setHostname(name string) error {
	if err := unix.Unshare(unix.CLONE_NEWUTS); err != nil {
		return err
	}
	return unix.Sethostname([]byte(name))
}

// dropCapabilities takes from a host's root the capabilities that reach past the host: `reboot` would end the harness,
// and setting the clock would upset the links.
func dropCapabilities() error {
	header, sets := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	if err := unix.Capget(&header, &sets[0]); err != nil {
		return err
	}
	// A daemon such as dbus cannot give up root with the capabilities that the harness may have been handed.
	sets[0].Inheritable, sets[1].Inheritable = 0, 0
	return errors.Join(
		unix.Capset(&header, &sets[0]),
		unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_SYS_BOOT, 0, 0, 0),
		unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_SYS_TIME, 0, 0, 0))
}

func (ids *identities) mountOwnFiles(h *host) {
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		ids.warnOnce("hosts share /run and /sys", err)
		return
	}
	if ids.names != nil && h.member == nil {
		ids.warnOnce(noNames, ids.names.unmountDevicesFile())
	}
	ids.warnOnce("/sys/class/net does not show a host's own interfaces", mountSys())
	for _, plan := range ids.ownDirs {
		err := plan.Mount()
		ids.warnOnce("hosts have no "+plan.Dir+" of their own", err)
		if err == nil && plan.Dir == hostdirs.Run {
			h.out, err = mountOut()
			ids.warnOnce("hosts have no folder for their results", err)
		}
	}
	ids.warnOnce("look-ups of other names cross the links", hideNameServers())
}

// mountSys gives the thread a /sys of its own network namespace.
func mountSys() error {
	const cgroups, flags = "/sys/fs/cgroup", unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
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
		_ = hostdirs.Bind(fmt.Sprint("/proc/self/fd/", limits.Fd()), cgroups)
	}
	return err
}
