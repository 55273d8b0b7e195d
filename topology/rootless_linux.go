package topology

import (
	"os"
	"os/exec"
	"runtime"
	"syscall"
)

// Rootless lets an ordinary user build networks. Call it first thing in main or
// TestMain. It runs the program again as root of a user namespace, cut off from the
// machine's network, and exits as that does. For root, and where the machine
// forbids it, it just returns.
func Rootless() {
	if os.Geteuid() == 0 {
		return
	}
	again := &exec.Cmd{Path: "/proc/self/exe", Args: os.Args, Stdin: os.Stdin, Stdout: os.Stdout,
		Stderr: os.Stderr, SysProcAttr: &syscall.SysProcAttr{
			Cloneflags: syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		}}
	// The parent-death signal fires when the thread that forked ends.
	runtime.LockOSThread()
	_ = again.Run() // Its status tells all that the error would.
	if again.ProcessState != nil {
		os.Exit(again.ProcessState.ExitCode())
	}
	runtime.UnlockOSThread()
}
