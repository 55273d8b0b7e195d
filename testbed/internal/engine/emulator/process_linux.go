package emulator

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/external"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// These are how long a device may take to answer a command, and to start.
const (
	replyTimeout = 5 * time.Second
	startTimeout = time.Minute
)

// process is a device's process. It costs the harness one descriptor.
type process struct {
	device       wire.Device
	pid, control int
	message      []byte
	session      *external.Session
}

// spawn starts a device in the thread's network namespace, and does not wait for it.
func (h *harness) spawn(setup *deviceproc.Setup) (runner, error) {
	socket, err := openUDP()
	if err != nil {
		return nil, err
	}
	defer unix.Close(socket)
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(pair[1])
	p := &process{
		device: setup.Role.Device, control: pair[0], message: make([]byte, setup.LongestMessage()), session: h.session,
	}
	message, err := json.Marshal(setup)
	if err == nil {
		err = errors.Join(p.send(message),
			unix.SetsockoptTimeval(p.control, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 1}))
	}
	if err != nil {
		return nil, err
	}
	files := []uintptr{0, 1, 2, uintptr(pair[1]), uintptr(socket)}
	if h.source != nil {
		files = append(files, h.source.Fd())
	}
	p.pid, err = syscall.ForkExec(launcher.Self, []string{fmt.Sprint("d2dlab-device-", p.device)}, &syscall.ProcAttr{
		// The first of two values wins.
		Env:   append([]string{deviceproc.RoleVariable + "=" + deviceproc.Role, "GOMAXPROCS=1"}, os.Environ()...),
		Files: files,
	})
	if err != nil {
		return nil, fmt.Errorf("starting device %d: %w", p.device, err)
	}
	return p, nil
}

// send ignores a device that has ended, since the next read reports that.
func (p *process) send(message []byte) error {
	if err := unix.Send(p.control, message, unix.MSG_NOSIGNAL); err != nil && !errors.Is(err, unix.EPIPE) &&
		!errors.Is(err, unix.ECONNRESET) {
		return fmt.Errorf("commanding device %d: %w", p.device, err)
	}
	return nil
}

func (p *process) command(c deviceproc.Command) error { return p.send(c.Append(p.message[:0])) }

var errExited = errors.New("it exited")

// errAsked means that a device had a question for its allocator, which is answered, and has not replied yet.
var errAsked = errors.New("it asked its allocator")

// reply waits for the device's next message, until the timeout.
func (p *process) reply(timeout time.Duration) (deviceproc.Reply, error) {
	var waited time.Duration
	for last := time.Now(); waited < timeout; {
		// A raw call keeps the Go scheduler from handing this thread's work around
		// at every step. The runtime interrupts it when it needs to.
		n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(p.control),
			uintptr(unsafe.Pointer(&p.message[0])), uintptr(len(p.message)))
		switch {
		case errno == unix.EINTR, errno == unix.EAGAIN, errno == unix.ECONNRESET:
			// A pause of the whole machine counts as one second.
			waited, last = waited+min(time.Since(last), time.Second), time.Now()
		case errno != 0:
			return deviceproc.Reply{}, fmt.Errorf("listening to device %d: %w", p.device, errno)
		case n == 0:
			return deviceproc.Reply{}, fmt.Errorf("device %d ended before its time: %w", p.device, p.reap())
		default:
			return p.take(p.message[:n])
		}
	}
	return deviceproc.Reply{}, hung(p.device, timeout)
}

func (p *process) take(message []byte) (deviceproc.Reply, error) {
	if view, asked := deviceproc.ParseQuestion(message); asked {
		answer := deviceproc.AnswerOf(p.session.Allocator.Backoff(view))
		if err := p.session.Err(); err != nil {
			return deviceproc.Reply{}, err
		}
		return deviceproc.Reply{}, cmp.Or(p.command(answer), errAsked)
	}
	reply, err := deviceproc.ParseReply(message)
	if err != nil {
		err = fmt.Errorf("device %d failed: %w", p.device, err)
	}
	return reply, err
}

func hung(device wire.Device, silence time.Duration) error {
	return fmt.Errorf("device %d hangs: it has not answered for %v", device, silence)
}

// reap collects the ended process, and says how it ended: errExited if cleanly.
func (p *process) reap() error {
	var status unix.WaitStatus
	_, err := unix.Wait4(p.pid, &status, 0, nil)
	for errors.Is(err, unix.EINTR) {
		_, err = unix.Wait4(p.pid, &status, 0, nil)
	}
	unix.Close(p.control)
	switch {
	case err != nil:
		return err
	case status.Signaled():
		return fmt.Errorf("it got signal %d (%v)", status.Signal(), status.Signal())
	case status.ExitStatus() != 0:
		return fmt.Errorf("it crashed with exit status %d", status.ExitStatus())
	}
	return errExited
}

func (p *process) kill() error {
	if err := unix.Kill(p.pid, unix.SIGKILL); err != nil {
		return fmt.Errorf("killing device %d: %w", p.device, err)
	}
	_ = p.reap() // It ends as it was meant to.
	return nil
}

// moveTo brings the process to the worker's core. Waking it there takes no interrupt, and the worker's tap sees
// only what is sent there.
func (p *process) moveTo(w *worker) error {
	if w.core == anyCore {
		return nil
	}
	return machine.Pin(p.pid, w.core)
}
