package usercmd

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// command is this test program, started again as a host's command.
type command struct {
	*processes
	t    *testing.T
	host *host
	pid  int
}

// start gives the host no id, so that stopping it signals nobody.
func start(t *testing.T, argument string, environment ...string) command {
	t.Helper()
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	require.NoError(t, err)
	defer null.Close()
	silent, unused, err := os.Pipe()
	require.NoError(t, err)
	defer silent.Close()
	t.Cleanup(func() { unused.Close() })
	pid, err := syscall.ForkExec(launcher.Self, []string{"command", argument}, &syscall.ProcAttr{
		Env:   environment,
		Files: []uintptr{null.Fd(), null.Fd(), null.Fd(), silent.Fd()},
	})
	require.NoError(t, err)
	h := &host{result: &results.Host{}, running: true}
	return command{&processes{job: &Job{}, running: map[int]*host{pid: h}}, t, h, pid}
}

const noTests = "-test.run=^$"

// startEndless starts a device, which waits for a setup that never comes.
func startEndless(t *testing.T) command {
	t.Helper()
	return start(t, noTests, deviceproc.RoleVariable+"="+deviceproc.Role)
}

// awaitEnd leaves the process to be reaped.
func (c command) awaitEnd() {
	c.t.Helper()
	var err error = unix.EINTR
	for errors.Is(err, unix.EINTR) {
		err = unix.Waitid(unix.P_PID, c.pid, &unix.Siginfo{}, unix.WEXITED|unix.WNOWAIT, nil)
	}
	require.NoError(c.t, err)
}

func (c command) kill() {
	c.t.Helper()
	require.NoError(c.t, unix.Kill(c.pid, unix.SIGKILL))
	c.awaitEnd()
}

func TestACommandThatEndedByItselfHasItsStatusThoughItsHostThenLeaves(t *testing.T) {
	// Package flag exits with 2.
	for argument, status := range map[string]int{noTests: 0, "-no-such-flag": 2} {
		c := start(t, argument)
		c.awaitEnd()
		require.NoError(t, c.stop(c.host, ByLeave))
		assert.Equal(t, &status, c.host.result.Exit)
		assert.Empty(t, c.host.result.Stopped)
		assert.False(t, c.host.running)
		assert.Empty(t, c.running)
	}
}

func TestACommandThatDiesOfASignalHas128MoreThanItsNumber(t *testing.T) {
	c := startEndless(t)
	c.reap()
	assert.True(t, c.host.running)
	c.kill()
	c.reap()
	assert.Equal(t, new(128+9), c.host.result.Exit)
}

func TestACommandThatIsStoppedHasTheCauseAndNoStatus(t *testing.T) {
	c := startEndless(t)
	require.NoError(t, c.stop(c.host, ByLeave))
	assert.Len(t, c.leaving, 1, "it has a time of grace")
	c.kill()
	c.reap()
	assert.Equal(t, "leave", c.host.result.Stopped)
	assert.Nil(t, c.host.result.Exit)
	assert.False(t, c.host.running)
}

func TestOutputGoesToTheHostsLogAndItsResult(t *testing.T) {
	var records bytes.Buffer
	pipes, err := newOutputs(newSender(&records))
	require.NoError(t, err)
	h := &host{member: &crowd.Member{}, result: &results.Host{}}
	h.member.Device = 3
	output, err := pipes.open(h)
	require.NoError(t, err)
	_, err = unix.Write(output, []byte("hello\n"))
	require.NoError(t, err)
	require.NoError(t, pipes.read())
	assert.Contains(t, records.String(), "hello", "it is sent at once")
	require.NoError(t, unix.Close(output))
	require.NoError(t, pipes.finish())
	assert.Equal(t, "hello\n", h.result.Output)
	files := Files{LogDir: t.TempDir()}
	require.NoError(t, newReceiver(nil, files).Output(&records))
	assert.Equal(t, "hello\n", string(testkit.ReadFile(t, filepath.Join(files.LogDir, "device-3.log"))))
}

func TestAJobIsFinishedOnceNoDevicesCommandRunsOrIsStillToCome(t *testing.T) {
	s, hosts := offline(t, "churn.events=[{frame: 5, join: 1}]")
	hosts[0].running = true
	assert.False(t, s.finished(4), "a device is still to join")
	assert.True(t, s.finished(5), "the server is not waited for")
	hosts[2].running = true
	assert.False(t, s.finished(5))

	s, _ = offline(t)
	s.b.Arrivals = 1
	assert.False(t, s.finished(10), "another may always arrive")
}

func TestAJobWithAShellLastsJustAsLongAsThat(t *testing.T) {
	s, hosts := offline(t)
	s.job.Shell = &Shell{On: 1}
	assert.False(t, s.finished(1), "it has not started")
	s.processes.shell = hosts[1]
	hosts[1].running = true
	assert.False(t, s.finished(1))
	hosts[1].running = false
	hosts[2].running = true
	assert.True(t, s.finished(1))
}
