package usercmd

import (
	"cmp"
	"context"
	"encoding/binary"
	"os"
	"os/signal"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// interrupts wakes the harness when a process has ended, or the job is to stop.
type interrupts struct {
	// fd is an eventfd that is readable from an interrupt until take is called.
	fd     int
	raised atomic.Bool
}

// watchInterrupts listens for interrupts for the rest of the harness's life.
func watchInterrupts(ctx context.Context) (*interrupts, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	i, ended := &interrupts{fd: fd}, make(chan os.Signal, 1)
	signal.Notify(ended, unix.SIGCHLD)
	// A program that signals its parent, or all processes, must not end the run. These are caught and not ignored, since
	// commands would inherit that.
	signal.Notify(make(chan os.Signal, 1), unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGABRT,
		unix.SIGILL, unix.SIGTRAP, unix.SIGBUS, unix.SIGFPE, unix.SIGSEGV, unix.SIGSTKFLT, unix.SIGSYS)
	context.AfterFunc(ctx, i.raise)
	go func() {
		for range ended {
			i.raise()
		}
	}()
	return i, nil
}

func (i *interrupts) raise() {
	if !i.raised.Swap(true) {
		_, _ = unix.Write(i.fd, binary.NativeEndian.AppendUint64(nil, 1)) // The counter is far from full.
	}
}

// take reports whether there has been an interrupt since it was last called.
func (i *interrupts) take() bool {
	if !i.raised.Swap(false) {
		return false
	}
	// Each raise writes once, so this waits at most for a write that is about to come.
	_, _ = unix.Read(i.fd, make([]byte, 8))
	return true
}

// idle forwards packets and watches the processes, until the given time or until done reports true. It sleeps until
// something is due, so done may only change when a process ends or the job is to stop.
func (s *harness) idle(until time.Duration, done func() bool) error {
	t := s.traffic
	for {
		if s.interrupts.take() {
			s.processes.reap()
		}
		if err := cmp.Or(s.processes.killOverdue(), t.carry()); err != nil {
			return err
		}
		if err := cmp.Or(t.sampleIfDue(), s.processes.outputs.read()); err != nil {
			return err
		}
		if done() || t.carried >= until {
			return nil
		}
		if err := s.sleep(until); err != nil {
			return err
		}
	}
}

// sleep blocks until there is work to do, or until the given time.
func (s *harness) sleep(until time.Duration) error {
	t, p := s.traffic, s.processes
	if t.backlog {
		return nil
	}
	longest := min(until, t.relay.Due(), t.nextSampleAt()) - t.carried
	longest = min(longest, p.untilOverdue(), p.outputs.longestSleep())
	return s.network.tap.Wait(longest, s.interrupts.fd, p.outputs.poller)
}

// pollInterval is how often the harness checks for what raises no event: a port that opens, or the end of a host's last
// process.
const pollInterval = 10 * time.Millisecond
