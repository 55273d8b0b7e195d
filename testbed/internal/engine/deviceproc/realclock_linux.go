package deviceproc

import (
	"errors"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/wallclock"
	"github.com/d2dlab/d2dlab/node/wire"
)

// runOnRealClock runs the device on the wall clock. It sleeps on a timerfd, which is
// several times more punctual than a Go timer.
func (p *process) runOnRealClock(epoch time.Duration) error {
	timer, err := unix.TimerfdCreate(unix.CLOCK_REALTIME, unix.TFD_CLOEXEC)
	if err != nil {
		return err
	}
	if err := unix.SetsockoptInt(socketFD, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1); err != nil {
		return err
	}
	// Priority keeps back-offs punctual on a busy machine. Ordinary users are refused it.
	if TakePriority(1) != nil {
		SetPolicy(unix.SCHED_NORMAL)
	}
	clock := realClock{
		process: p, epoch: epoch, incoming: make([]byte, pendingSetup.LongestPacket),
		stamp: make([]byte, unix.CmsgSpace(int(unsafe.Sizeof(unix.Timespec{})))),
	}
	watched := []unix.PollFd{
		{Fd: controlFD, Events: unix.POLLIN}, {Fd: int32(timer), Events: unix.POLLIN}, {Fd: socketFD, Events: unix.POLLIN},
	}
	if err := p.reply(); err != nil {
		return err
	}
	for {
		if err := clock.catchUp(); err != nil {
			return err
		}
		if p.device.Deadline() == wire.Never {
			return p.reply()
		}
		alarm := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(epoch + p.device.Deadline()))}
		if err := unix.TimerfdSettime(timer, unix.TFD_TIMER_ABSTIME, &alarm, nil); err != nil {
			return err
		}
		if _, err := unix.Poll(watched, -1); errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil {
			return err
		}
		if watched[0].Revents != 0 {
			if _, err := p.command(); err != nil {
				return err
			}
			if err := p.reply(); err != nil {
				return err
			}
		}
	}
}

type realClock struct {
	*process
	epoch           time.Duration
	incoming, stamp []byte
}

func (c *realClock) now() time.Duration { return wallclock.Now() - c.epoch }

// catchUp does all that is due. It listens before each tick, so a timer that
// fires late still defers to a broadcast that got in first.
func (c *realClock) catchUp() error {
	for {
		if err := c.listen(); err != nil {
			return err
		}
		now := c.now()
		if now < c.device.Deadline() {
			return nil
		}
		if err := c.checkedTick(now); err != nil {
			return err
		}
	}
}

// checkedTick ticks the device. Before it ends a frame, it makes sure that the device has missed no packet.
func (c *realClock) checkedTick(now time.Duration) error {
	if now >= c.device.FrameEnd() {
		if err := checkSocket(); err != nil {
			return err
		}
	}
	return c.tick(now)
}

// checkSocket fails if the socket has dropped packets, which it does after the capture has seen them.
func checkSocket() error {
	var memory [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(memory))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, socketFD, unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0)
	switch {
	case errno != 0:
		return fmt.Errorf("reading its socket's drop counter: %w", errno)
	case memory[unix.SK_MEMINFO_DROPS] > 0:
		return fmt.Errorf("its socket of %d bytes overflowed and dropped %d packets; use `clock: lockstep`, run as root, or raise the sysctl net.core.rmem_max",
			memory[unix.SK_MEMINFO_RCVBUF], memory[unix.SK_MEMINFO_DROPS])
	}
	return nil
}

// listen reads the waiting packets. If the kernel stamped one after the current frame's end, that frame is ended first.
func (c *realClock) listen() error {
	for {
		n, _, _, _, err := unix.Recvmsg(socketFD, c.incoming, c.stamp, unix.MSG_DONTWAIT)
		if errors.Is(err, unix.EAGAIN) {
			return nil
		} else if err != nil {
			return err
		}
		if c.Scratch.packet.Parse(c.incoming[:n]) != nil {
			continue
		}
		arrived := time.Duration((*unix.Timespec)(unsafe.Pointer(&c.stamp[unix.CmsgLen(0)])).Nano()) - c.epoch
		for c.device.FrameEnd() <= arrived && c.device.Deadline() != wire.Never {
			if err := c.checkedTick(c.now()); err != nil {
				return err
			}
		}
		c.receive()
	}
}
