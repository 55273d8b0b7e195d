package launcher

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
)

// listener is a consumer that reads only the first four bytes of the output.
type listener struct {
	ready    *Ready
	output   [4]byte
	warnings []string
	refusal  error
}

func (l *listener) Ready(r Ready) error      { l.ready = &r; return l.refusal }
func (l *listener) Warn(warnings ...string)  { l.warnings = warnings }
func (l *listener) Output(r io.Reader) error { _, err := io.ReadFull(r, l.output[:]); return err }

// converse runs a job on a goroutine in place of a harness, and follows it as the parent does.
func converse(t *testing.T, l *listener, job func(Harness)) (status, error) {
	t.Helper()
	var set pipes.Set
	c := &child{status: set.FromChild(), output: set.FromChild()}
	require.NoError(t, set.Err)
	defer pipes.Close(set.Ours...)
	require.NoError(t, c.status.SetDeadline(time.Now().Add(10*time.Second)))
	go func() {
		defer pipes.Close(set.Theirs...)
		job(newHarness(set.Theirs[0], set.Theirs[1], func(int) {}))
	}()
	return c.follow(l)
}

func TestTheConsumerGetsReadyOutputAndWarningsThoughItLeavesOutputUnread(t *testing.T) {
	var l listener
	ready := Ready{BackEnd: blueprint.Relay, Seeded: true}
	last, err := converse(t, &l, func(h Harness) {
		h.Warn("early")
		_ = h.Ready(ready)
		// This is more than a pipe holds.
		_, _ = h.Output.Write(append([]byte("pcap"), make([]byte, 1<<20)...))
		h.Warn("late")
		h.Exit(nil)
	})
	require.NoError(t, err)
	assert.True(t, last.Done)
	assert.Equal(t, listener{ready: &ready, output: [4]byte([]byte("pcap")), warnings: []string{"early", "late"}}, l)
}

func TestAFailureBeforeReadyKeepsItsTextAndWhetherTheMachineCausedIt(t *testing.T) {
	for failure, unavailable := range map[error]bool{errors.New("a"): false, fmt.Errorf("%w: b", ErrUnavailable): true} {
		var l listener
		last, err := converse(t, &l, func(h Harness) { h.Exit(failure) })
		require.NoError(t, err)
		assert.Nil(t, l.ready)
		err = verdict(t.Context(), last, nil, false)
		assert.EqualError(t, err, failure.Error())
		assert.Equal(t, unavailable, errors.Is(err, ErrUnavailable))
	}
}

func TestAConsumerThatRefusesEndsTheRunWithItsError(t *testing.T) {
	l := listener{refusal: os.ErrExist}
	_, err := converse(t, &l, func(h Harness) { _ = h.Ready(Ready{}) })
	assert.ErrorIs(t, err, os.ErrExist)
}

func TestTheMostTellingSignOfAnEndWins(t *testing.T) {
	live, killed := t.Context(), errors.New("killed")
	cancelled, cancel := context.WithCancel(live)
	cancel()
	done, failed := status{Done: true}, status{Error: "failed"}
	assert.NoError(t, verdict(cancelled, done, killed, true))
	assert.ErrorIs(t, verdict(cancelled, failed, killed, true), context.Canceled)
	assert.ErrorIs(t, verdict(live, failed, killed, true), ErrUnavailable)
	assert.Equal(t, harnessError{text: "failed"}, verdict(live, failed, guest.Failure{}, false))
	assert.Equal(t, guest.Failure{}, verdict(live, done, guest.Failure{}, false), "its files may not have been kept")
	assert.ErrorIs(t, verdict(live, status{}, killed, false), killed)
	assert.Error(t, verdict(live, status{}, nil, false))
}

func TestOnlyTheErrorsOfAMachinesLimitsCountAsUnavailable(t *testing.T) {
	for _, errno := range []error{unix.EPERM, unix.EOPNOTSUPP, unix.ENOSPC, unix.EMFILE, unix.EAGAIN} {
		err := explain(fmt.Errorf("starting: %w", errno))
		assert.ErrorIs(t, err, ErrUnavailable)
		assert.ErrorIs(t, err, errno)
	}
	assert.Equal(t, unix.ENOENT, explain(unix.ENOENT))
	assert.NoError(t, explain(nil))
}

func TestADeathForWantOfThreadsIsRemembered(t *testing.T) {
	for _, line := range []string{"runtime: failed to create new OS thread (have 2)", "runtime/cgo: pthread_create failed"} {
		var w threadWatch
		fmt.Fprintln(&w, line)
		fmt.Fprintln(&w, "goroutine 1 [running]:")
		assert.True(t, w.outOfThreads, line)
	}
}

const testRole Role = "launcher-test"

// registered stands for what a later init function registers.
var registered bool

// The harness of testRole sends its job back, and warns of its process id.
func init() {
	TakeOver(testRole, func(*string) bool { return registered }, func(_ context.Context, job *string, h Harness) error {
		h.Warn(fmt.Sprint(os.Getpid(), registered))
		err := h.Ready(Ready{})
		fmt.Fprintln(h.Output, *job)
		return err
	})
	registered = true
	Resume()
}

func TestAJobThatIsPutOffRunsOnResumeAsTheFirstProcessOfItsNamespace(t *testing.T) {
	var l listener
	err := Run(t.Context(), testRole, "echo", Site{}, &l)
	if errors.Is(err, ErrUnavailable) {
		t.Skip(err)
	}
	require.NoError(t, err)
	assert.Equal(t, "echo", string(l.output[:]))
	assert.Equal(t, []string{"1 true"}, l.warnings)
}

func TestARoleOutsideAPrivateNamespaceIsRefused(t *testing.T) {
	stray := exec.CommandContext(t.Context(), Self, "-test.run=^$")
	stray.Env = withRole(nil, testRole)
	output, _ := stray.CombinedOutput()
	assert.Equal(t, 1, stray.ProcessState.ExitCode())
	assert.Contains(t, string(output), deviceproc.RoleVariable)
}
