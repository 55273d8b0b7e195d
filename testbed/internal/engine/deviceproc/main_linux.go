package deviceproc

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
)

// pendingSetup is the setup of a device whose allocator is not registered yet.
var pendingSetup *Setup

func init() {
	if os.Getenv(RoleVariable) != Role {
		return
	}
	message := make([]byte, 1<<14)
	n, err := read(controlFD, message)
	if err == nil {
		err = json.Unmarshal(message[:n], &pendingSetup)
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "d2dlab: %s is set, but no harness speaks (%v); unset it\n", RoleVariable, err)
		unix.Exit(1)
	}
	Resume()
}

// Resume takes over the process, never to return, if it was started as a device
// and its allocator is now known.
func Resume() {
	if pendingSetup == nil {
		return
	}
	allocator, known := registry.Lookup(pendingSetup.Rules.Allocator)
	if known || pendingSetup.AsksHarness {
		exit(run(pendingSetup, allocator))
	}
}

func exit(err error) {
	if err != nil {
		_, _ = unix.Write(controlFD, append([]byte{failed}, err.Error()...)) // The harness also sees the exit.
		unix.Exit(1)
	}
	unix.Exit(0)
}

// process is a device with a process of its own.
type process struct {
	*Device
	message []byte
}

func run(setup *Setup, allocator node.Allocator) (err error) {
	var file *os.File
	if setup.Source.HasFile() {
		file = os.NewFile(sourceFD, "stream.source")
	}
	p := &process{message: make([]byte, 64)}
	if setup.AsksHarness {
		allocator = remoteAllocator{p}
	}
	if p.Device, err = Open(setup, socketFD, allocator, NewScratch(setup, file)); err != nil {
		return err
	}
	QuietRuntime()
	// A batch process does not preempt the harness while that is still waking others.
	SetPolicy(unix.SCHED_BATCH)
	if err := p.serveCommands(); err != nil {
		return err
	}
	return p.Close()
}

// QuietRuntime gives a long timer slack to the Go runtime's monitor thread, which
// would wake every 20 µs after each step and cost more than the step. That thread
// is the first that the runtime starts. The others keep the usual slack, since they
// time the sleeps of a user's code. It is only for speed, so it may fail.
func QuietRuntime() {
	const slackNanoseconds = "20000000000"
	tasks, err := os.Open("/proc/self/task")
	if err != nil {
		return
	}
	defer tasks.Close()
	if oldest, _ := tasks.Readdirnames(2); len(oldest) == 2 {
		_ = os.WriteFile("/proc/"+oldest[1]+"/timerslack_ns", []byte(slackNanoseconds), 0)
	}
}

// SetPolicy sets the thread's scheduling policy, and keeps its niceness. It is only for speed, so it may fail.
func SetPolicy(policy uint32) {
	if attributes, err := unix.SchedGetAttr(0, 0); err == nil {
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: policy, Nice: attributes.Nice}, 0)
	}
}

// TakePriority gives the calling thread a real-time priority, so that it runs as soon as it wakes. The higher runs
// first. What the thread starts does not inherit it.
func TakePriority(priority uint32) error {
	return unix.SchedSetAttr(0,
		&unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: priority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
}

// serveCommands answers the harness's commands until the device has left.
func (p *process) serveCommands() error {
	for {
		if err := p.reply(); err != nil || p.device.Deadline() == wire.Never {
			return err
		}
		command, err := p.command()
		switch {
		case err != nil:
		case command.Verb == Go:
			return p.runOnRealClock(command.Time)
		case command.Verb == Step:
			err = p.Step(command)
		}
		if err != nil {
			return err
		}
	}
}

func (p *process) command() (Command, error) {
	n, err := read(controlFD, p.message)
	if err != nil {
		return Command{}, err
	}
	return parseCommand(p.message[:n])
}

func (p *process) reply() error {
	_, err := rawIO(unix.SYS_WRITE, controlFD, p.Reply().append(p.message[:0]))
	return err
}

func read(fd int, b []byte) (int, error) {
	for {
		if n, err := rawIO(unix.SYS_READ, fd, b); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// rawIO reads or writes without telling the Go scheduler, which has nothing else to run.
func rawIO(call uintptr, fd int, b []byte) (int, error) {
	n, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
