//go:build unix

// Package lifeline starts commands that cannot outlive this program, however that ends.
package lifeline

import (
	"os"
	"os/exec"
	"syscall"
)

// guarded runs its arguments beside a guard, in one process group. The guard ends the whole group
// once descriptor 3 closes.
const guarded = `(read -r _ <&3; kill -KILL 0) </dev/null >/dev/null 2>&1 & exec "$@" 3<&-`

// Start starts a command that has no extra files. Closing the line ends it, with all that it has started.
func Start(command *exec.Cmd) (line *os.File, err error) {
	watched, line, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer watched.Close()
	command.Args = append([]string{"sh", "-c", guarded, "sh", command.Path}, command.Args[1:]...)
	command.Path, command.ExtraFiles = "/bin/sh", []*os.File{watched}
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := command.Start(); err != nil {
		line.Close()
		return nil, err
	}
	return line, nil
}

// Kill does at once what closing the line soon would. It may be called after the command has ended, since the
// guard keeps the group's number taken.
func Kill(command *exec.Cmd) {
	_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) // The guard may have done so already.
}
