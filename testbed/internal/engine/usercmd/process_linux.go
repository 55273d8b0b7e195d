package usercmd

import (
	"errors"
	"fmt"
	"slices"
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
	folders outFolders
	// running is by process id.
	running map[int]*host
	// leaving holds the hosts that have been told to stop.
	leaving    []departure
	shell      *host
	shellFiles []uintptr
	identities *identities
	// backgrounded is the first host that the job waited for, but whose command ended at once and left processes behind.
	backgrounded *host
}

type departure struct {
	host     *host
	deadline time.Time
}

// stop ends the processes of a host that leaves the network.
func (p *processes) stop(h *host, cause string) error {
	p.reap()
	h.markStopped(cause)
	deadline := time.Now()
	if cause == ByLeave {
		h.signal(unix.SIGTERM)
		deadline = deadline.Add(grace)
	}
	p.leaving = append(p.leaving, departure{h, deadline})
	return p.killOverdue()
}

// markStopped notes why a running command is being stopped. Its running time ends now, however long it takes to exit.
func (h *host) markStopped(cause string) {
	if h.running && h.result.Stopped == "" {
		h.result.Stopped, h.result.Seconds = cause, time.Since(h.started).Seconds()
	}
}

// killOverdue kills the processes of hosts whose grace has run out. It keeps a host's namespace until no process is
// left, since a new namespace could take its id.
func (p *processes) killOverdue() (err error) {
	p.leaving = slices.DeleteFunc(p.leaving, func(d departure) bool {
		if time.Now().Before(d.deadline) || d.host.signal(unix.SIGKILL) {
			return false
		}
		d.host.Namespace.Release()
		err = errors.Join(err, p.folders.sendIfSmall(d.host))
		return true
	})
	return err
}

// untilOverdue is how long the harness may sleep before it must call killOverdue.
func (p *processes) untilOverdue() time.Duration {
	soonest := wire.Never
	for _, d := range p.leaving {
		soonest = min(soonest, max(time.Until(d.deadline), pollInterval))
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
	return p.identities.runInHost(h, func() (err error) {
		if h.id, err = markChildren(); err != nil {
			return err
		}
		if h.out != nil {
			p.folders.open = append(p.folders.open, h)
			attributes.Env = append(attributes.Env, "D2DLAB_OUT="+outPath)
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
	const atOnce = time.Second
	var endedEarly []*host
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, unix.WNOHANG, nil)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if pid <= 0 {
			break
		}
		h := p.running[pid]
		if h == nil {
			continue
		}
		delete(p.running, pid)
		h.markEnded(status)
		if p.job.waitsFor(h.device()) && h.result.Stopped == "" && time.Since(h.started) < atOnce {
			endedEarly = append(endedEarly, h)
		}
	}
	if p.backgrounded != nil || len(endedEarly) == 0 {
		return
	}
	if i := slices.IndexFunc(endedEarly, scanProcesses().has); i >= 0 {
		p.backgrounded = endedEarly[i]
	}
}

func (p *processes) warnings() []string {
	all := slices.Concat(p.identities.warnings, p.folders.warnings())
	if p.backgrounded == nil {
		return all
	}
	return append(all, fmt.Sprintf("the command of %s ended at once and left its work in the background, "+
		"which is neither waited for nor timed; keep it in the foreground, or end the command with `wait` or `sleep`",
		p.backgrounded.result.Name))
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
