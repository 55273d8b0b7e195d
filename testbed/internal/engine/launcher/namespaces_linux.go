package launcher

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
)

func (s Site) startInNamespaces(role Role, job []byte, handed []*os.File, stderr io.Writer) (*child, error) {
	var set pipes.Set
	jobPipe, status, output := set.ToChild(), set.FromChild(), set.FromChild()
	var harness *exec.Cmd
	err := explain(set.Err)
	if err == nil {
		harness, err = s.startProcess(role, append(set.Theirs, handed...), stderr)
	}
	pipes.Close(set.Theirs...)
	if err != nil {
		pipes.Close(set.Ours...)
		return nil, err
	}
	_, _ = jobPipe.Write(job) // A harness that does not take it has ended, and its status tells why.
	return &child{
		status: status, output: output, wait: sync.OnceValue(harness.Wait),
		stop: func() { jobPipe.Close() },
		kill: func() {
			_ = harness.Process.Kill() // It may have ended already.
			jobPipe.Close()
		},
	}, nil
}

func (s Site) startProcess(role Role, files []*os.File, stderr io.Writer) (*exec.Cmd, error) {
	if s.ManyUsers && os.Geteuid() != 0 {
		if harness := command(role, false, files, stderr); startWithSubordinateIDs(harness) == nil {
			return harness, nil
		}
	}
	// Root does without a user namespace where it can, since only then may it use real-time priority.
	harness := command(role, os.Geteuid() != 0, files, stderr)
	err := harness.Start()
	if err != nil && os.Geteuid() == 0 {
		harness = command(role, true, files, stderr)
		err = harness.Start()
	}
	switch {
	case err == nil:
		return harness, nil
	case errors.Is(err, os.ErrPermission) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EINVAL):
		return nil, explainRefusal(os.DirFS("/"), err)
	}
	return nil, explain(fmt.Errorf("starting the harness: %w", err))
}

func command(role Role, asUser bool, files []*os.File, stderr io.Writer) *exec.Cmd {
	attributes := &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID,
		Pdeathsig:  syscall.SIGKILL,
		// Its own session keeps the terminal's Ctrl-C from the devices.
		Setsid: true,
	}
	if asUser {
		attributes.Cloneflags |= syscall.CLONE_NEWUSER
		attributes.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return &exec.Cmd{
		Path: Self, Args: []string{harnessName}, Env: withRole(os.Environ(), role),
		Stderr: stderr, ExtraFiles: files, SysProcAttr: attributes,
	}
}
