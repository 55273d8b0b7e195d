package launcher

import (
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
)

// The descriptors that the harness inherits.
const (
	jobFD = 3 + iota
	statusFD
	outputFD
	// The file to stream is here. A shell has its standard input here, and its output and error in the next two.
	handedFD
	lastFD = handedFD + 2
)

// Harness is a harness's connection to the parent that started it.
type Harness struct {
	// Output goes to the consumer, once Ready has been called.
	Output *os.File
	Ready  func(Ready) error
	// Warn collects warnings for the consumer, which gets them at the end.
	Warn func(warnings ...string)
	// Exit ends the harness at once, with an error or without.
	Exit func(error)
	// Handed are the descriptors of the files that came with the job.
	Handed []uintptr
}

// TakeOver does the job, never to return, if [Run] started this process in a role. Called from an
// init function, it lets any program or test that imports the caller be its own harness.
//
// A job that needs what a later init function registers is put off until [Resume] finds it ready.
func TakeOver[Job any](role Role, ready func(*Job) bool, do func(context.Context, *Job, Harness) error) {
	if os.Getenv(deviceproc.RoleVariable) != string(role) {
		return
	}
	if os.Getpid() != 1 {
		fmt.Fprintf(os.Stderr, "d2dlab: %s is set, but this is no private namespace; unset it\n", deviceproc.RoleVariable)
		unix.Exit(1)
	}
	for fd := jobFD; fd <= lastFD; fd++ {
		syscall.CloseOnExec(fd)
	}
	if slices.Contains(os.Args, inGuest) {
		// This keeps the harness punctual while a program keeps the guest's one processor busy.
		_ = deviceproc.TakePriority(guest.HarnessPriority) // Root in the guest is never refused.
	}
	own := newHarness(os.NewFile(statusFD, "status"), os.NewFile(outputFD, "output"), unix.Exit)
	pipe := os.NewFile(jobFD, "job")
	var job Job
	if err := gob.NewDecoder(pipe).Decode(&job); err != nil {
		own.Exit(fmt.Errorf("reading the job: %w", err))
	}
	if err := mountProc(); err != nil {
		own.Exit(explainRefusal(os.DirFS("/"), err))
	}
	pendingJob = func() {
		if ready(&job) {
			own.Exit(explain(do(untilClosed(pipe), &job, own)))
		}
	}
	Resume()
}

var pendingJob = func() {}

// Resume does a job that was put off, never to return, if that is now ready.
func Resume() { pendingJob() }

func newHarness(statusLines io.Writer, output *os.File, exit func(code int)) Harness {
	tell := json.NewEncoder(statusLines)
	var last status
	return Harness{
		Output: output,
		Ready:  func(r Ready) error { return tell.Encode(status{Ready: &r}) },
		Warn:   func(warnings ...string) { last.Warnings = append(last.Warnings, warnings...) },
		Handed: []uintptr{handedFD, handedFD + 1, lastFD},
		Exit: func(err error) {
			last.Done = err == nil
			if err != nil {
				last.Error, last.Unavailable = err.Error(), errors.Is(err, ErrUnavailable)
			}
			_ = tell.Encode(last) // If the parent is gone, so is anyone to tell.
			exit(0)
		},
	}
}

// untilClosed returns a context that ends when the parent closes the pipe.
func untilClosed(pipe *os.File) context.Context {
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		_, _ = io.Copy(io.Discard, pipe) // Its end is the message.
		stop()
	}()
	return ctx
}

// mountProc gives the PID namespace its own /proc, which the host never sees.
func mountProc() error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("making mounts private: %w", err)
	}
	if err := unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, ""); err != nil {
		return fmt.Errorf("mounting /proc: %w", err)
	}
	return nil
}

// explain adds the fix to the errors that a machine's limits cause.
func explain(err error) error {
	var fix string
	switch {
	case errors.Is(err, unix.EPERM):
		return explainRefusal(os.DirFS("/"), err)
	case errors.Is(err, unix.EOPNOTSUPP):
		fix = "the kernel lacks veth or bridge; load them with `sudo modprobe -a veth bridge`"
	case errors.Is(err, unix.ENOSPC):
		fix = "there are too many namespaces; raise the sysctl user.max_net_namespaces"
	case errors.Is(err, unix.EMFILE):
		fix = "there are too few file descriptors; raise `ulimit -Hn`"
	case errors.Is(err, unix.EAGAIN):
		fix = tooManyThreads
	default:
		return err
	}
	return fmt.Errorf("%w: %s (%w)", ErrUnavailable, fix, err)
}
