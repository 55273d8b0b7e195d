package usercmd

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
)

// grace is how long a command has between SIGTERM and SIGKILL.
const grace = time.Second

// processes are the user's commands.
type processes struct {
	job     *Job
	outputs *outputs
	// running is by process id.
	running map[int]*host
	// leaving holds the hosts that have been told to stop.
	leaving    []departure
	shell      *host
	shellFiles []uintptr
	identities *identities
}

type departure struct {
	host     *host
	deadline time.Time
}

// stop ends the processes of a host that leaves the network.
func (p *processes) stop(h *host, cause string) {
	p.reap()
	h.markStopped(cause)
	deadline := time.Now()
	if cause == ByLeave {
		h.signal(unix.SIGTERM)
		deadline = deadline.Add(grace)
	}
	p.leaving = append(p.leaving, departure{h, deadline})
	p.killOverdue()
}

// markStopped notes why a command that still runs is ended. The time that it then takes to end is not its own.
func (h *host) markStopped(cause string) {
	if h.running && h.result.Stopped == "" {
		h.result.Stopped, h.result.Seconds = cause, time.Since(h.started).Seconds()
	}
}

// killOverdue keeps a host until it has no process left, since a new namespace could take its name.
func (p *processes) killOverdue() {
	p.leaving = slices.DeleteFunc(p.leaving, func(d departure) bool {
		if time.Now().Before(d.deadline) || d.host.signal(unix.SIGKILL) {
			return false
		}
		d.host.space.Release()
		return true
	})
}

// untilOverdue is how long killOverdue can wait.
func (p *processes) untilOverdue() time.Duration {
	soonest := wire.Never
	for _, d := range p.leaving {
		soonest = min(soonest, max(time.Until(d.deadline), retry))
	}
	return soonest
}

// launch starts the shell or a command in a host. Each leads a session, so that it can signal its own group.
func (p *processes) launch(h *host, variables ...string) error {
	attributes := &syscall.ProcAttr{Env: slices.Concat(p.job.Environment, variables,
		[]string{"D2DLAB_SERVER=" + hostlinks.Server.Addr().String()}), Sys: &syscall.SysProcAttr{Setsid: true}}
	arguments := []string{"/bin/sh", "-c", h.result.Command}
	if shell := p.job.Shell; shell != nil && shell.On == h.device() {
		arguments, attributes.Files, attributes.Sys.Setctty = []string{shell.Path}, p.shellFiles, shell.Terminal
		h.result.Command, p.shell = shell.Path, h
	} else if h.result.Command == "" {
		return nil
	} else {
		output, err := p.outputs.open(h)
		if err != nil {
			return err
		}
		defer unix.Close(output)
		// The harness's standard input is /dev/null.
		attributes.Files = []uintptr{0, uintptr(output), uintptr(output)}
	}
	return p.identities.become(h, func() (err error) {
		if h.namespace, err = os.Readlink("/proc/thread-self/ns/net"); err != nil {
			return err
		}
		pid, err := syscall.ForkExec(arguments[0], arguments, attributes)
		if err != nil {
			return fmt.Errorf("starting %s in %s: %w", arguments[0], h.result.Name, err)
		}
		p.running[pid], h.running, h.started = h, true, time.Now()
		return nil
	})
}

// reap collects all processes that have ended. Orphans come here too.
func (p *processes) reap() {
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, unix.WNOHANG, nil)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if pid <= 0 {
			return
		}
		if h := p.running[pid]; h != nil {
			delete(p.running, pid)
			h.markEnded(status)
		}
	}
}

func (h *host) markEnded(status unix.WaitStatus) {
	h.running = false
	if h.result.Stopped != "" {
		return
	}
	h.result.Seconds, h.result.Exit = time.Since(h.started).Seconds(), new(status.ExitStatus())
	if status.Signaled() {
		h.result.Exit = new(128 + int(status.Signal()))
	}
}

// signal reaches every process in the host, even one that has left its parent and its session.
// It goes to whole process groups, the oldest first. A shell whose child had the signal
// before it would run on, or end without its trap.
func (h *host) signal(signal unix.Signal) (reached bool) {
	var groups []int
	processes, _ := filepath.Glob("/proc/[0-9]*") // The pattern is well formed.
	for _, path := range processes {
		pid, _ := strconv.Atoi(filepath.Base(path))
		if namespace, err := os.Readlink(path + "/ns/net"); err != nil || namespace != h.namespace || pid == os.Getpid() {
			continue
		}
		// To kill(2), the groups 0 and 1 would be the harness's own and everybody.
		if group, err := unix.Getpgid(pid); err == nil && group > 1 {
			groups = append(groups, group)
		}
	}
	slices.Sort(groups)
	for _, group := range slices.Compact(groups) {
		reached = unix.Kill(-group, signal) == nil || reached
	}
	return reached
}

// In the kernel's tables, state 0A is a listening TCP socket and 07 an unconnected UDP one.
var openPort = regexp.MustCompile(` 0+:0000 0[A7] `)

// listens reports whether any process in the host waits for a client.
func (h *host) listens() (open bool) {
	_ = h.space.Do(func() error { // A host that cannot be entered does not listen.
		for _, name := range []string{"tcp", "tcp6", "udp", "udp6"} {
			table, _ := os.ReadFile("/proc/thread-self/net/" + name) // A kernel may lack IPv6.
			open = open || openPort.Match(table)
		}
		return nil
	})
	return open
}
