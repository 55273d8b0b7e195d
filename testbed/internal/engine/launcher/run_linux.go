package launcher

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
)

// Self is this program, whatever has become of its file.
const Self = "/proc/self/exe"

// status is a line from the harness: first that it is ready, and last how it ended.
type status struct {
	Ready *Ready
	Done  bool
	Error string
	// Unavailable means that Error is an ErrUnavailable.
	Unavailable bool
	Warnings    []string
}

// Kernel names the running kernel.
func Kernel() string {
	var name unix.Utsname
	if unix.Uname(&name) != nil {
		return runtime.GOOS
	}
	return "Linux " + unix.ByteSliceToString(name.Release[:])
}

// Run does a job. When ctx ends it stops the harness, lets the consumer read what
// was captured, and returns the context's error. No process outlives it.
// The file to stream, or the three of a shell, are handed on open, since a path such as /dev/stdin means
// another file in another process.
func Run[Job any](ctx context.Context, role Role, job Job, site Site, consumer Consumer, files ...*os.File) error {
	if err := Check(site); err != nil {
		return err
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(job); err != nil {
		return fmt.Errorf("instructing the harness: %w", err)
	}
	// The parent-death signal fires when the thread that forked ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var stderr threadWatch
	c, err := site.start(role, encoded.Bytes(), files, &stderr)
	if err != nil {
		return err
	}
	defer c.close()
	defer context.AfterFunc(ctx, c.stop)()

	last, err := c.follow(consumer)
	if err != nil {
		return err
	}
	// Only once the harness has ended has all of its standard error been read.
	ended := c.wait()
	return verdict(ctx, last, ended, stderr.outOfThreads)
}

// verdict picks the most telling of the signs of how a harness ended. It is nil if the job was done.
func verdict(ctx context.Context, last status, ended error, outOfThreads bool) error {
	_, guestFailed := errors.AsType[guest.Failure](ended)
	switch {
	case last.Done && !guestFailed:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case outOfThreads:
		return fmt.Errorf("%w: %s", ErrUnavailable, tooManyThreads)
	case last.Error != "":
		return harnessError{last.Error, last.Unavailable}
	case guestFailed:
		return ended
	case ended != nil:
		return fmt.Errorf("the harness process ended without a word (%w)", ended)
	default:
		return errors.New("the harness process ended without a word")
	}
}

func (s Site) start(role Role, job []byte, files []*os.File, stderr io.Writer) (*child, error) {
	if s.Guest != nil {
		return startInGuest(*s.Guest, role, job, files, stderr)
	}
	return s.startInNamespaces(role, job, files, stderr)
}

// harnessError is an error of the harness process.
type harnessError struct {
	text        string
	unavailable bool
}

func (e harnessError) Error() string        { return e.text }
func (e harnessError) Is(target error) bool { return e.unavailable && target == ErrUnavailable }

// child is a harness that has its job, wherever it runs.
type child struct {
	status, output *os.File
	// stop asks the harness to end, and kill ends it at once.
	stop, kill func()
	// wait is safe to repeat.
	wait func() error
}

// follow gives the consumer all that the harness sends, and returns its last status.
func (c *child) follow(consumer Consumer) (last status, err error) {
	lines := json.NewDecoder(c.status)
	if lines.Decode(&last) != nil || last.Ready == nil {
		return last, nil //nolint:nilerr // A harness that died says nothing, and the caller finds out why.
	}
	if err := consumer.Ready(*last.Ready); err != nil {
		return last, err
	}
	if err := consumer.Output(c.output); err != nil {
		return last, err
	}
	_, _ = io.Copy(io.Discard, c.output) // The harness must not block on what the consumer left.
	_ = lines.Decode(&last)              // As above.
	consumer.Warn(last.Warnings...)
	return last, nil
}

func (c *child) close() {
	c.kill()
	_ = c.wait() // The caller has the error that matters.
	pipes.Close(c.status, c.output)
}

const harnessName = "d2dlab-harness"

func withRole(environment []string, role Role) []string {
	// Harness and devices never return from main, where the race detector would give its verdict.
	race := "GORACE=" + os.Getenv("GORACE") + " halt_on_error=1"
	return append(environment, deviceproc.RoleVariable+"="+string(role), race)
}
