package usercmd

import (
	"cmp"
	"errors"
	"io"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node/wire"
)

// outputs reads the pipes that the commands print to. The harness's own thread does that, since in a private kernel no
// other thread runs once a command spins, and that command's last output is what the user needs.
type outputs struct {
	records *sender
	// poller can be read when any of the pipes can.
	poller int
	pipes  map[int32]*output
	buffer []byte
	// A command that floods its output must not starve the links, so its pipe leaves the poller for a moment after each
	// read.
	throttled      []int32
	throttledUntil time.Time
}

type output struct {
	host *host
	log  commandLog
}

const floodPause = time.Millisecond

func newOutputs(records *sender) (*outputs, error) {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return &outputs{records: records, poller: poller, pipes: map[int32]*output{}, buffer: make([]byte, tailBytes)}, err
}

// open gives the descriptor that a host's command is to print to. The caller closes it.
func (o *outputs) open(h *host) (int, error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return 0, err
	}
	pipe := int32(ends[0])
	o.pipes[pipe] = &output{host: h, log: commandLog{file: pieceSender{o.records, logRecord, h.device()}}}
	return ends[1], cmp.Or(unix.SetNonblock(ends[0], true), o.watch(unix.EPOLL_CTL_ADD, pipe))
}

func (o *outputs) watch(operation int, pipe int32) error {
	return unix.EpollCtl(o.poller, operation, int(pipe), &unix.EpollEvent{Events: unix.EPOLLIN, Fd: pipe})
}

// longestSleep is how long the harness may sleep before it must call read, if the poller stays silent.
func (o *outputs) longestSleep() time.Duration {
	if len(o.throttled) > 0 {
		return floodPause
	}
	return wire.Never
}

// read takes one piece from each pipe that has any, and never waits.
func (o *outputs) read() (err error) {
	if len(o.throttled) > 0 && time.Now().After(o.throttledUntil) {
		for _, pipe := range o.throttled {
			err = cmp.Or(err, o.watch(unix.EPOLL_CTL_ADD, pipe))
		}
		o.throttled = o.throttled[:0]
	}
	var ready [64]unix.EpollEvent
	// Without a timeout it cannot be interrupted.
	n, failed := unix.EpollWait(o.poller, ready[:], 0)
	for _, event := range ready[:max(n, 0)] {
		switch failed := o.readPipe(event.Fd); {
		case errors.Is(failed, io.EOF):
			err = cmp.Or(err, o.closePipe(event.Fd))
		case o.pipes[event.Fd].log.flooded():
			o.throttled, o.throttledUntil = append(o.throttled, event.Fd), time.Now().Add(floodPause)
			err = cmp.Or(err, o.watch(unix.EPOLL_CTL_DEL, event.Fd))
		}
	}
	return cmp.Or(err, failed)
}

// readPipe reads once. It returns io.EOF at the pipe's end, and another error if the pipe is empty.
func (o *outputs) readPipe(pipe int32) error {
	n, err := unix.Read(int(pipe), o.buffer)
	if n <= 0 {
		return cmp.Or(err, io.EOF)
	}
	o.pipes[pipe].log.add(o.buffer[:n])
	return nil
}

func (o *outputs) closePipe(pipe int32) (err error) {
	out := o.pipes[pipe]
	// Closing would not take it off the poller while a new command, between fork and exec, has it too.
	_ = o.watch(unix.EPOLL_CTL_DEL, pipe) // One that rests is off already.
	unix.Close(int(pipe))
	delete(o.pipes, pipe)
	out.host.result.Output, err = out.log.finish()
	return cmp.Or(err, o.records.send(hostRecord(logEndRecord, out.host.device(), nil)))
}

// finish reads what is left in the pipes, once all commands have ended.
func (o *outputs) finish() (err error) {
	for pipe := range o.pipes {
		for o.readPipe(pipe) == nil {
			continue
		}
		err = cmp.Or(err, o.closePipe(pipe))
	}
	return err
}
