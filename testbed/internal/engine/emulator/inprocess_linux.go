package emulator

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/external"
)

// inProcess is a device that shares the harness's process. It still has its own namespace and links, which last as long
// as its socket. A command is a function call on the worker's thread.
type inProcess struct {
	device  *deviceproc.Device
	number  wire.Device
	socket  int
	session *external.Session
	step    *currentStep
	// commanded is set until a command, or the start, has had its reply.
	commanded bool
}

// startInProcess starts a device in the thread's network namespace.
func (h *harness) startInProcess(setup *deviceproc.Setup) (runner, error) {
	socket, err := openUDP()
	if err != nil {
		return nil, err
	}
	p := &inProcess{number: setup.Role.Device, socket: socket, session: h.session, commanded: true}
	// The timeout ends a wait for a packet that the socket has dropped, which would otherwise block the harness for
	// good.
	timeout := unix.NsecToTimeval(int64(replyTimeout))
	if err := unix.SetsockoptTimeval(socket, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &timeout); err != nil {
		return nil, err
	}
	p.device, err = deviceproc.Open(setup, socket, h.session.Allocator, nil)
	return p, err
}

func (p *inProcess) moveTo(w *worker) error {
	p.device.Scratch, p.step = w.scratch, &w.step
	return nil
}

func (p *inProcess) command(c deviceproc.Command) (err error) {
	p.commanded = true
	if c.Verb != deviceproc.Step {
		return nil
	}
	p.step.begin(p.number)
	defer func() {
		p.step.begin(0)
		if cause := recover(); cause != nil {
			err = fmt.Errorf("device %d panicked: %v\n%s", p.number, cause, debug.Stack())
		}
	}()
	if err := p.device.Step(c); err != nil {
		return fmt.Errorf("device %d failed: %w", p.number, err)
	}
	return p.session.Err()
}

func (p *inProcess) reply(timeout time.Duration) (deviceproc.Reply, error) {
	reply := p.device.Reply()
	switch {
	case p.commanded:
		p.commanded = false
		return reply, nil
	case reply.Deadline != wire.Never:
		return reply, hung(p.number, timeout)
	}
	return reply, cmp.Or(p.kill(), errExited)
}

func (p *inProcess) kill() error { return errors.Join(p.device.Close(), unix.Close(p.socket)) }

// currentStep tells the watchdog what a worker is doing. The low 32 bits are the device that it is stepping, or 0. The
// high 32 bits count the steps, so that two steps of one device differ.
type currentStep struct{ atomic.Uint64 }

func (s *currentStep) begin(device wire.Device) { s.Store((s.Load()>>32+1)<<32 | uint64(device)) }

// watchSteps ends the run if a device keeps its worker for too long, as a user's allocator can.
func (h *harness) watchSteps(exit func(error)) {
	// This is longer than the timeout of an external allocator, whose own message is more helpful.
	const longest = 2 * replyTimeout
	last, stuck := make([]uint64, len(h.workers)), make([]time.Duration, len(h.workers))
	for range time.Tick(time.Second) {
		for i, w := range h.workers {
			step := w.step.Load()
			stuck[i] += time.Second
			if step != last[i] || wire.Device(step) == 0 {
				last[i], stuck[i] = step, 0
			}
			if stuck[i] >= longest {
				exit(hung(wire.Device(step), longest))
			}
		}
	}
}
