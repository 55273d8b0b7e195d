package launcher

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
)

func (s Site) startInNamespaces(role Role, job []byte, handed []*os.File, stderr io.Writer) (*child, error) {
	var ours, theirs [3]*os.File
	var errs [3]error
	theirs[0], ours[0], errs[0] = os.Pipe()
	ours[1], theirs[1], errs[1] = os.Pipe()
	ours[2], theirs[2], errs[2] = os.Pipe()
	var harness *exec.Cmd
	err := explain(errors.Join(errs[:]...))
	if err == nil {
		harness, err = s.startProcess(role, append(theirs[:], handed...), stderr)
	}
	closeAll(theirs[:])
	if err != nil {
		closeAll(ours[:])
		return nil, err
	}
	jobPipe := ours[0]
	_, _ = jobPipe.Write(job) // A harness that does not take it has ended, and its status tells why.
	return &child{
		status: ours[1], output: ours[2], wait: harness.Wait,
		stop: func() { jobPipe.Close() },
		kill: func() {
			_ = harness.Process.Kill() // It may have ended already.
			jobPipe.Close()
		},
	}, nil
}

func closeAll(files []*os.File) {
	for _, file := range files {
		file.Close()
	}
}

func (s Site) startProcess(role Role, files []*os.File, stderr io.Writer) (*exec.Cmd, error) {
	if s.ManyUsers && os.Geteuid() != 0 {
		if harness := command(role, false, files, stderr); startWithLentIDs(harness) == nil {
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
		return nil, forbidden(os.DirFS("/"), err)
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
