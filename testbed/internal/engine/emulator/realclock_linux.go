package emulator

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
)

// watch is the real clock, and its watch over devices that run on their own.
type watch struct {
	epoch time.Time
	// poller is an epoll descriptor over the devices' control sockets.
	poller   int
	nextPing time.Duration
	// due is no later than the next arrival on any B2D link that the harness carries.
	due time.Duration
}

func (w *watch) now() time.Duration { return time.Since(w.epoch) }

func (w *watch) launch(d *host) error {
	if err := unix.EpollCtl(w.poller, unix.EPOLL_CTL_ADD, d.control, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(d.device)}); err != nil {
		return err
	}
	return d.command(deviceproc.Command{Verb: deviceproc.Go, Time: time.Duration(w.epoch.UnixNano())})
}

func (h *worker) playReal(ctx context.Context) error {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	// The lead lets every device hear of time zero before it comes.
	lead := 20*time.Millisecond + time.Duration(len(h.Roster.Present()))*200*time.Microsecond
	// Round(0) drops the monotonic reading: the kernel stamps packets by the wall clock.
	h.watch = &watch{epoch: time.Now().Add(lead).Round(0), poller: poller, due: wire.Never}
	h.run.Epoch = h.watch.epoch.UnixNano()
	if err := h.mark(wire.Start, 0); err != nil {
		return err
	}
	if err := h.eachProcess(h.watch.launch); err != nil {
		return err
	}
	for k := wire.Block(0); k <= h.lastBlock(); k++ {
		if err := h.playFrame(ctx, k); err != nil {
			return err
		}
	}
	if err := h.collectLastStatuses(ctx); err != nil {
		return err
	}
	h.run.Frames = uint32(h.lastBlock())
	return h.mark(wire.End, h.watch.now())
}

// lastBlock comes sooner than planned when a live stream ends.
func (h *worker) lastBlock() wire.Block {
	if h.live != nil && h.live.Last > 0 {
		return h.live.Last
	}
	return h.Blueprint.Frames
}

func (h *worker) collectLastStatuses(ctx context.Context) error {
	b, k := h.Blueprint, h.lastBlock()+1
	if k <= b.Frames {
		// The devices do not know that the stream has ended, and go when the harness does.
		return h.idle(ctx, b.Middle(k))
	}
	return h.inEachCluster(ctx, b.Open(k), func(c wire.Cluster) error { return h.Leave(k, c) })
}

func (h *worker) playFrame(ctx context.Context, k wire.Block) error {
	b, w := h.Blueprint, h.watch
	// A live block holds what has come by the start of the frame.
	if err := cmp.Or(h.idle(ctx, b.Begin(k)), h.Load(k)); err != nil {
		return err
	}
	for _, cue := range []struct {
		at  time.Duration
		act func(wire.Cluster) error
	}{
		{b.Begin(k), func(c wire.Cluster) error { return h.feed(k, c) }},
		{b.Announce(k), func(c wire.Cluster) error { return h.Open(w.now(), k, c) }},
		{b.Open(k), func(c wire.Cluster) error { return h.Leave(k, c) }},
		{b.Middle(k), func(c wire.Cluster) error { return h.KillDue(k, c) }},
	} {
		if err := h.inEachCluster(ctx, cue.at, cue.act); err != nil {
			return err
		}
	}
	if err := h.idle(ctx, b.Close(k)); err != nil {
		return err
	}
	return cmp.Or(h.Close(ctx, k), h.endFrame())
}

func (h *worker) inEachCluster(ctx context.Context, at time.Duration, act func(wire.Cluster) error) error {
	for cluster := range wire.Cluster(h.Blueprint.Clusters + 1) {
		if err := h.idle(ctx, at); err != nil {
			return err
		}
		if err := act(cluster); err != nil {
			return err
		}
	}
	return nil
}

func (h *worker) feed(k wire.Block, cluster wire.Cluster) error {
	if k >= h.lastBlock() {
		return nil
	}
	for _, m := range h.Members(cluster) {
		if err := cmp.Or(h.Feed(h.watch.now(), k, m), h.releaseDue()); err != nil {
			return err
		}
	}
	return nil
}

// releaseDue passes on all B2D frames that are due.
func (h *worker) releaseDue() error {
	w, now := h.watch, h.watch.now()
	if now < w.due {
		return nil
	}
	w.due = wire.Never
	return h.eachProcess(func(d *host) error {
		err := d.downlink.PassDue(h.tap, now)
		w.due = min(w.due, d.downlink.Queue.Next())
		return err
	})
}

// idle keeps the relay, the monitors and the watch going, at least once and until a time.
func (h *worker) idle(ctx context.Context, until time.Duration) error {
	w := h.watch
	for {
		now := w.now()
		err := errors.Join(ctx.Err(), h.checkDevices(now), h.drain(), h.releaseDue())
		if err != nil || now >= until {
			return err
		}
		if err := h.tap.Wait(min(until, w.due)-w.now(), w.poller); err != nil {
			return err
		}
	}
}

// checkDevices notices a device that has died, and pings them all each second to
// notice one that hangs.
func (h *worker) checkDevices(now time.Duration) error {
	w := h.watch
	var events [64]unix.EpollEvent
	n, err := unix.EpollWait(w.poller, events[:], 0)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return err
	}
	for _, event := range events[:max(n, 0)] {
		d := h.hosts.Of(h.Roster.Find(wire.Device(event.Fd)))
		d.unanswered = 0
		if err := d.await(patience); errors.Is(err, errExited) && now >= h.Blueprint.Begin(d.member.Last+1) {
			d.exited = true
			d.cut()
		} else if err != nil {
			return err
		}
	}
	if now < w.nextPing {
		return nil
	}
	w.nextPing = now + time.Second
	return h.eachProcess(func(d *host) error {
		if d.unanswered++; time.Duration(d.unanswered)*time.Second > patience {
			return d.hung(patience)
		}
		return d.command(deviceproc.Command{Verb: deviceproc.Ping})
	})
}
