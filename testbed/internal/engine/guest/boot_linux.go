package guest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
)

// Guest is a running kernel.
type Guest struct {
	// Outputs are the command's two output streams. The caller must read them to their ends, or call Kill.
	Outputs [2]*os.File

	options Options
	kernel  *exec.Cmd
	// log is the end of what the kernel has printed.
	log pipes.Tail
	// A byte written to stop asks the first process to stop the command. reports carries that process's messages.
	stop, reports *os.File
	stopping      chan struct{}
	// exited is closed once the kernel has exited.
	exited chan struct{}
	// readers read the reports and the standard error. Their error says why the kernel ended too soon.
	readers errgroup.Group
	stderr  *os.File
}

// These are the descriptors that the kernel inherits. Console N writes to stopFD+N, except the kernel's own.
const (
	programFD = 3 + iota
	configFD
	stopFD
)

// epoch is the guest's date. It lies ahead, so that files and certificates are not from the future.
var epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

// commandLine names files by descriptor, since it feeds the kernel's random numbers and paths would differ between
// machines.
func commandLine(memory Mebibytes) []string {
	line := []string{
		fmt.Sprintf("mem=%dM", memory), "time-travel=inf-cpu", fmt.Sprint("time-travel-start=", epoch.UnixNano()),
		// This is quicker than ptrace. A kernel that lacks it takes the word for a variable.
		"seccomp=auto",
		// The first process sees the machine's /proc, until it mounts its own.
		"root=/dev/root", "rootfstype=hostfs", "ro", fmt.Sprint("init=/proc/self/fd/", programFD),
		deviceproc.RoleVariable + "=" + initRole,
		fmt.Sprint("initrd=/proc/self/fd/", configFD), "retain_initrd",
		// The kernel would write its process id to a folder of its own, but cannot create one here.
		"uml_dir=/proc/self/",
		"quiet", "con=null", "con0=null,fd:1",
	}
	for number := firstOutputConsole; number < initConsole; number++ {
		line = append(line, fmt.Sprintf("con%d=null,fd:%d", number, stopFD+number))
	}
	return append(line, fmt.Sprintf("con%d=fd:%d,fd:%d", initConsole, stopFD, stopFD+initConsole))
}

// Start boots a kernel that runs a command, and passes on what that prints. The kernel ends when this process does.
func Start(o Options, c Command, stderr io.Writer) (*Guest, error) {
	var set pipes.Set
	g := &Guest{
		options: o, stopping: make(chan struct{}), exited: make(chan struct{}),
		// The log has room for a panic and the tables that follow one.
		log: pipes.Tail{Limit: 64 << 10},
		// The pipes are opened in the order of their descriptors: stopFD, and then the consoles.
		stop: set.ToChild(), Outputs: [2]*os.File{set.FromChild(), set.FromChild()},
		stderr: set.FromChild(), reports: set.FromChild(),
	}
	program, errProgram := os.Open("/proc/self/exe")
	config, errConfig := writeConfig(o, c)
	inherited := append([]*os.File{program, config}, set.Theirs...)
	defer pipes.Close(inherited...)
	err := errors.Join(errProgram, errConfig, set.Err)
	if err == nil {
		pipes.Deepen(set.Theirs[secondOutputConsole])
		err = g.boot(inherited)
	}
	if err != nil {
		pipes.Close(set.Ours...)
		return nil, fmt.Errorf("starting the private kernel: %w", err)
	}
	g.readers.Go(func() error {
		_, _ = io.Copy(stderr, g.stderr) // It ends with the kernel.
		return nil
	})
	g.readers.Go(func() error { return g.watch(stderr) })
	return g, nil
}

func writeConfig(o Options, c Command) (*os.File, error) {
	preload, errPreload := os.ReadFile(o.Preload)
	dir, errDir := unix.Getwd()
	text, errText := json.Marshal(bootConfig{Command: c, Seed: o.Seed, Dir: dir, Folders: o.Folders, Preload: preload})
	if err := errors.Join(errPreload, errDir, errText); err != nil {
		return nil, err
	}
	fd, err := unix.MemfdCreate("orders", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "orders")
	_, err = file.Write(text)
	return file, err
}

// boot starts the kernel from a dedicated thread. The kernel inherits that thread's restrictions, and is killed if the
// thread ends.
func (g *Guest) boot(files []*os.File) error {
	g.kernel = &exec.Cmd{
		Path: g.options.Kernel, Args: append([]string{"d2dlab-kernel"}, commandLine(g.options.Memory)...),
		Env:    []string{"TMPDIR=" + memoryFolder(g.options.Memory)},
		Stdout: &g.log, Stderr: &g.log, ExtraFiles: files,
		SysProcAttr: &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL},
	}
	started := make(chan error)
	go func() {
		// The thread cannot shed those restrictions. It stays locked, and so ends with the goroutine.
		runtime.LockOSThread()
		claim := claimCore()
		defer unix.Close(claim)
		disableASLR()
		err := denyEntropy()
		if err == nil {
			err = g.kernel.Start()
		}
		started <- err
		if err != nil {
			return
		}
		setProcessLimits(g.kernel.Process.Pid)
		_ = g.kernel.Wait() // Its log tells more.
		close(g.exited)
	}()
	return <-started
}

// Stop asks the command to stop. A guest whose clock stands still is killed soon after. Call it once at most.
func (g *Guest) Stop() {
	_, _ = g.stop.Write([]byte{0}) // It may have ended already.
	close(g.stopping)
}

// Kill ends the guest at once. Its processes end with it.
func (g *Guest) Kill() {
	_ = g.kernel.Process.Kill() // It may have ended already.
}

// Wait waits for the kernel to end, and for the written files to be kept. It is safe to repeat.
func (g *Guest) Wait() error {
	defer pipes.Close(g.stderr, g.reports, g.stop)
	return g.readers.Wait()
}

// watch follows the reports of the first process, until the kernel has ended.
func (g *Guest) watch(warnings io.Writer) error {
	activity := &activityReader{Reader: g.reports}
	stalled := make(chan error, 1)
	go func() {
		err := watchForStall(activity, g.options.Stall, g.stopping, g.exited, warnings)
		g.Kill()
		stalled <- err
	}()
	err := readReports(activity, g.options)
	if !errors.Is(err, errCutOff) {
		g.Kill()
	}
	stall := <-stalled
	<-g.exited
	if errors.Is(err, errCutOff) {
		err = cmp.Or(stall, diagnose(g.log.String(), g.kernel.ProcessState.String(), g.options.Memory))
	}
	if err != nil {
		return Failure{err}
	}
	return nil
}
