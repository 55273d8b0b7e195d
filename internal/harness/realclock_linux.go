package harness

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/deviceproc"
	"github.com/d2dlab/d2dlab/internal/wire"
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

func (s *stage) playReal(ctx context.Context) error {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	// The lead lets every device hear of time zero before it comes.
	lead := 20*time.Millisecond + time.Duration(len(s.hosts))*200*time.Microsecond
	// Round(0) drops the monotonic reading: the kernel stamps packets by the wall clock.
	s.watch = &watch{epoch: time.Now().Add(lead).Round(0), poller: poller, unanswered: make([]int, len(s.hosts)), exited: make([]bool, len(s.hosts))}
	s.run.Epoch = s.watch.epoch.UnixNano()
	if err := s.mark(wire.Start, 0); err != nil {
		return err
	}
	if err := s.eachProcess(s.watch.launch); err != nil {
		return err
	}
	for k := range s.Blueprint.Frames + 2 {
		if err := s.playFrame(ctx, k); err != nil {
			return err
		}
	}
	return s.mark(wire.End, s.watch.now())
}

func (s *stage) playFrame(ctx context.Context, k wire.Block) error {
	b, w := s.Blueprint, s.watch
	if err := s.Load(k); err != nil {
		return err
	}
	cues := []struct {
		at  time.Duration
		act func(wire.Cluster) error
	}{
		{b.Begin(k), func(c wire.Cluster) error { return s.feed(k, c) }},
		{b.Open(k), func(c wire.Cluster) error { return s.Open(w.now(), k, c) }},
		{b.Open(k), func(c wire.Cluster) error { return s.SeeOut(k, c) }},
		{b.Middle(k), func(c wire.Cluster) error { return s.Strike(k, c) }},
	}
	if k > b.Frames {
		cues = cues[:3]
	}
	for _, cue := range cues {
		for cluster := range wire.Cluster(b.Clusters + 1) {
			if err := s.idle(ctx, cue.at); err != nil {
				return err
			}
			if err := cue.act(cluster); err != nil {
				return err
			}
		}
	}
	if k > b.Frames {
		return s.drain()
	}
	if err := s.idle(ctx, b.Close(k)); err != nil {
		return err
	}
	if err := s.Close(k); err != nil {
		return err
	}
	return s.recorder.flush()
}

func (s *stage) feed(k wire.Block, cluster wire.Cluster) error {
	for _, device := range s.Members(cluster) {
		if err := s.Feed(s.watch.now(), k, device); err != nil {
			return err
		}
		if err := s.releaseDue(s.watch.now()); err != nil {
			return err
		}
	}
	return nil
}

// idle keeps the relay, the monitors and the watch going, at least once and until a time.
func (s *stage) idle(ctx context.Context, until time.Duration) error {
	w := s.watch
	watched := []unix.PollFd{{Fd: int32(s.tap.FD), Events: unix.POLLIN}, {Fd: int32(w.poller), Events: unix.POLLIN}}
	for {
		now := w.now()
		err := errors.Join(ctx.Err(), s.checkDevices(now), s.drain(), s.releaseDue(w.now()))
		if err != nil || now >= until {
			return err
		}
		// A short nap keeps the kernel's timer slack small, and lets Ctrl-C through.
		const longestNap = 20 * time.Millisecond
		nap := unix.NsecToTimespec(int64(min(max(min(until, s.due)-w.now(), 0), longestNap)))
		if _, err := unix.Ppoll(watched, &nap, nil); err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// checkDevices notices a device that has died, and pings them all each second to
// notice one that hangs.
func (s *stage) checkDevices(now time.Duration) error {
	w := s.watch
	var events [64]unix.EpollEvent
	n, err := unix.EpollWait(w.poller, events[:], 0)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return err
	}
	for _, event := range events[:max(n, 0)] {
		device := wire.Device(event.Fd)
		w.unanswered[device] = 0
		if err := s.hosts[device].await(patience); errors.Is(err, errExited) && now >= s.Blueprint.Begin(s.Cast[device].Last+1) {
			w.exited[device] = true
			s.cut(device)
		} else if err != nil {
			return err
		}
	}
	if now < w.nextPing {
		return nil
	}
	w.nextPing = now + time.Second
	return s.eachProcess(func(p *process) error {
		if w.unanswered[p.device]++; time.Duration(w.unanswered[p.device])*time.Second > patience {
			return p.hung(patience)
		}
		return p.command(deviceproc.Command{Verb: deviceproc.Ping})
	})
}

func (s *stage) eachProcess(do func(*process) error) error {
	for n := range s.hosts {
		if p := s.hosts[n].process; p != nil && !s.watch.exited[n] {
			if err := do(p); err != nil {
				return err
			}
		}
	}
	return nil
}
