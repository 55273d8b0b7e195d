package emulator

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/emulator/deviceproc"
)

// watch is the real clock, and its watch over devices that run on their own.
type watch struct {
	epoch time.Time
	// poller is an epoll descriptor over the devices' control sockets.
	poller int
	// unanswered counts each device's pings since its last reply.
	unanswered []int
	exited     []bool
	nextPing   time.Duration
}

func (w *watch) now() time.Duration { return time.Since(w.epoch) }

// sawExit reports whether a device has already left on its own. In lockstep, where
// there is no watch, none does.
func (w *watch) sawExit(device wire.Device) bool { return w != nil && w.exited[device] }

func (w *watch) launch(p *process) error {
	if err := unix.EpollCtl(w.poller, unix.EPOLL_CTL_ADD, p.control, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(p.device)}); err != nil {
		return err
	}
	return p.command(deviceproc.Command{Verb: deviceproc.Go, Time: time.Duration(w.epoch.UnixNano())})
}

func (h *harness) playReal(ctx context.Context) error {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	// The lead lets every device hear of time zero before it comes.
	lead := 20*time.Millisecond + time.Duration(len(h.hosts))*200*time.Microsecond
	// Round(0) drops the monotonic reading: the kernel stamps packets by the wall clock.
	h.watch = &watch{epoch: time.Now().Add(lead).Round(0), poller: poller, unanswered: make([]int, len(h.hosts)), exited: make([]bool, len(h.hosts))}
	h.run.Epoch = h.watch.epoch.UnixNano()
	if err := h.mark(wire.Start, 0); err != nil {
		return err
	}
	if err := h.eachProcess(h.watch.launch); err != nil {
		return err
	}
	for k := range h.Blueprint.Frames + 2 {
		if err := h.playFrame(ctx, k); err != nil {
			return err
		}
	}
	return h.mark(wire.End, h.watch.now())
}

func (h *harness) playFrame(ctx context.Context, k wire.Block) error {
	b, w := h.Blueprint, h.watch
	if err := h.Load(k); err != nil {
		return err
	}
	cues := []struct {
		at  time.Duration
		act func(wire.Cluster) error
	}{
		{b.Begin(k), func(c wire.Cluster) error { return h.feed(k, c) }},
		{b.Open(k), func(c wire.Cluster) error { return h.Open(w.now(), k, c) }},
		{b.Open(k), func(c wire.Cluster) error { return h.Leave(k, c) }},
		{b.Middle(k), func(c wire.Cluster) error { return h.KillDue(k, c) }},
	}
	if k > b.Frames {
		cues = cues[:3]
	}
	for _, cue := range cues {
		for cluster := range wire.Cluster(b.Clusters + 1) {
			if err := h.idle(ctx, cue.at); err != nil {
				return err
			}
			if err := cue.act(cluster); err != nil {
				return err
			}
		}
	}
	if k > b.Frames {
		return h.drain()
	}
	if err := h.idle(ctx, b.Close(k)); err != nil {
		return err
	}
	if err := h.Close(k); err != nil {
		return err
	}
	return h.recorder.flush()
}

func (h *harness) feed(k wire.Block, cluster wire.Cluster) error {
	for _, device := range h.Members(cluster) {
		if err := h.Feed(h.watch.now(), k, device); err != nil {
			return err
		}
		if err := h.releaseDue(h.watch.now()); err != nil {
			return err
		}
	}
	return nil
}

// idle keeps the relay, the monitors and the watch going, at least once and until a time.
func (h *harness) idle(ctx context.Context, until time.Duration) error {
	w := h.watch
	watched := []unix.PollFd{{Fd: int32(h.tap.FD()), Events: unix.POLLIN}, {Fd: int32(w.poller), Events: unix.POLLIN}}
	for {
		now := w.now()
		err := errors.Join(ctx.Err(), h.checkDevices(now), h.drain(), h.releaseDue(w.now()))
		if err != nil || now >= until {
			return err
		}
		// A short nap keeps the kernel's timer slack small, and lets Ctrl-C through.
		const longestNap = 20 * time.Millisecond
		nap := unix.NsecToTimespec(int64(min(max(min(until, h.due)-w.now(), 0), longestNap)))
		if _, err := unix.Ppoll(watched, &nap, nil); err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// checkDevices notices a device that has died, and pings them all each second to
// notice one that hangs.
func (h *harness) checkDevices(now time.Duration) error {
	w := h.watch
	var events [64]unix.EpollEvent
	n, err := unix.EpollWait(w.poller, events[:], 0)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return err
	}
	for _, event := range events[:max(n, 0)] {
		device := wire.Device(event.Fd)
		w.unanswered[device] = 0
		if err := h.hosts[device].await(patience); errors.Is(err, errExited) && now >= h.Blueprint.Begin(h.Roster[device].Last+1) {
			w.exited[device] = true
			h.cut(device)
		} else if err != nil {
			return err
		}
	}
	if now < w.nextPing {
		return nil
	}
	w.nextPing = now + time.Second
	return h.eachProcess(func(p *process) error {
		if w.unanswered[p.device]++; time.Duration(w.unanswered[p.device])*time.Second > patience {
			return p.hung(patience)
		}
		return p.command(deviceproc.Command{Verb: deviceproc.Ping})
	})
}

func (h *harness) eachProcess(do func(*process) error) error {
	for n := range h.hosts {
		if p := h.hosts[n].process; p != nil && !h.watch.exited[n] {
			if err := do(p); err != nil {
				return err
			}
		}
	}
	return nil
}
