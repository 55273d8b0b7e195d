package emulator

import (
	"cmp"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
)

// The descriptors that the harness inherits.
const (
	jobFD = 3 + iota
	statusFD
	captureFD
	// A shell has its standard input here, and its output and error in the next two.
	sourceFD
	lastFD = sourceFD + 2
)

// init takes over a process that [Run] started, so that any program or test
// which imports this package can be its own harness.
func init() {
	if os.Getenv(deviceproc.RoleVariable) != role {
		return
	}
	if os.Getpid() != 1 {
		fmt.Fprintf(os.Stderr, "d2dlab: %s is set, but this is no private namespace; unset it\n", deviceproc.RoleVariable)
		unix.Exit(1)
	}
	for fd := jobFD; fd <= lastFD; fd++ {
		syscall.CloseOnExec(fd)
	}
	tell := json.NewEncoder(os.NewFile(statusFD, "status"))
	last := status{Done: true}
	if err := serve(func(r Ready) error { return tell.Encode(status{Ready: &r}) }); err != nil {
		last = status{Error: err.Error(), Unavailable: errors.Is(err, ErrUnavailable)}
	}
	_ = tell.Encode(last) // If the parent is gone, so is anyone to tell.
	unix.Exit(0)
}

func serve(ready func(Ready) error) error {
	pipe := os.NewFile(jobFD, "job")
	var job Job
	if err := gob.NewDecoder(pipe).Decode(&job); err != nil {
		return fmt.Errorf("reading the job: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go func() {
		_, _ = io.Copy(io.Discard, pipe) // Its end is the message.
		stop()
	}()
	if err := mountProc(); err != nil {
		return forbidden(os.DirFS("/"), err)
	}
	if job.Programs != nil {
		return explain(servePrograms(ctx, &job, ready))
	}
	// Where huge pages are always on, each device would hold five times its memory. Devices inherit this.
	_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0)
	// A deep pipe keeps a slow reader from holding up the real clock. The default also works.
	_, _ = unix.FcntlInt(captureFD, unix.F_SETPIPE_SZ, 1<<20)
	h, err := newHarness(ctx, &job, os.NewFile(captureFD, "capture"))
	if err != nil {
		return explain(err)
	}
	if err := h.populate(ctx); err != nil {
		return explain(err)
	}
	if err := ready(h.ready); err != nil {
		return err
	}
	if job.Blueprint.Clock == blueprint.Real {
		err = h.playReal(ctx)
	} else {
		err = h.playLockstep(ctx)
	}
	return errors.Join(explain(err), h.endFrame(), h.recorder.close())
}

func servePrograms(ctx context.Context, job *Job, ready func(Ready) error) error {
	outcome, err := usercmd.Serve(ctx, job.Blueprint, job.Programs, job.Origin, []uintptr{sourceFD, sourceFD + 1, lastFD})
	if err != nil {
		return err
	}
	return cmp.Or(ready(Ready{}), json.NewEncoder(os.NewFile(captureFD, "outcome")).Encode(outcome))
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
		return forbidden(os.DirFS("/"), err)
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
