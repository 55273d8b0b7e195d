package emulator

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/relay"
	"github.com/d2dlab/d2dlab/internal/wallclock"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// realClock is the kernel's clock, which in a private kernel is virtual. Devices keep time by themselves, and it only
// relays their packets and checks that they are alive.
type realClock struct {
	w     *worker
	epoch time.Time
	relay relay.Relay
	// poller is an epoll descriptor over the devices' control sockets.
	poller int
	// checked is when those sockets were last polled, and nextPing is when all devices are next pinged.
	checked, nextPing time.Duration
}

func newRealClock(w *worker) clock {
	c := &realClock{w: w}
	if w.harness.b.Clock == blueprint.Real {
		c.relay.Clock = c.now
	}
	return c
}

func (c *realClock) warnings() []string { return c.relay.Lag.Warnings() }

func (c *realClock) now() time.Duration { return wallclock.Since(c.epoch) }

// Timetable removes leaving devices only after the monitors have announced, since waiting for an exit could delay the
// announcements.
func (c *realClock) Timetable() timeline.Timetable {
	b := c.w.harness.b
	return timeline.Timetable{Together: true, LeaveAfter: b.Open(0) + 1, CloseAfter: b.Close(0), OutageLead: 1}
}

func (c *realClock) start() (err error) {
	h := c.w.harness
	if c.poller, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return err
	}
	// The lead lets every device hear of time zero before it comes.
	lead := 20*time.Millisecond + time.Duration(len(h.loop.Roster.Present()))*200*time.Microsecond
	// Round(0) drops the monotonic reading: the kernel stamps packets by the wall clock.
	c.epoch = time.Now().Add(lead).Round(0)
	h.run.Epoch = c.epoch.UnixNano()
	if err := c.w.mark(wire.Start, 0); err != nil {
		return err
	}
	return h.eachProcess(c.launch)
}

func (c *realClock) stop() time.Duration { return c.now() }

func (c *realClock) launch(d *host) error {
	d.links.Port.Deliver = func(packet []byte) error { return c.w.tap.Send(d.links.B2D, packet) }
	watched := &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(d.member.Device)}
	// Only processes run on the real clock.
	own := d.runner.(*process)
	if err := unix.EpollCtl(c.poller, unix.EPOLL_CTL_ADD, own.control, watched); err != nil {
		return err
	}
	return d.runner.command(deviceproc.Command{Verb: deviceproc.Go, Time: time.Duration(c.epoch.UnixNano())})
}

func (c *realClock) stamp(f topology.Frame) (time.Time, time.Duration) {
	return f.At, f.At.Sub(c.epoch)
}

func (c *realClock) forward(to *host, sent time.Duration, packet []byte) error {
	return c.relay.Forward(to.links.Port, sent, packet)
}

// carry forwards the packets that have reached the tap or are due in the relay. It does not wait for others.
func (c *realClock) carry(time.Duration, wire.Cluster) error {
	if err := c.w.drain(); err != nil || c.relay.Due() == wire.Never {
		return err
	}
	return c.relay.Release(c.now())
}

// Reach forwards packets and checks the devices until the cue is due. It forwards once even if the cue is overdue.
func (c *realClock) Reach(ctx context.Context, _ wire.Cluster, k wire.Block, cue timeline.Cue) (time.Duration, error) {
	// Without real-time priority, the kernel may oversleep by a thousandth of the timeout.
	const longestSleep = 100 * time.Millisecond
	until := c.w.harness.b.Begin(k) + cue.After
	for {
		now := c.now()
		var failed error
		// Many cues fall on one moment, and one look at the devices serves them all.
		if now < until || now-c.checked >= time.Millisecond {
			c.checked, failed = now, c.checkDevices(now)
		}
		// Each of these has to go on, even if another has failed, so that the capture is as whole as it can be.
		err := errors.Join(ctx.Err(), failed, c.carry(now, 0))
		if err != nil || now >= until {
			return now, err
		}
		if err := c.w.tap.Wait(min(min(until, c.relay.Due())-c.now(), longestSleep), c.poller); err != nil {
			return now, err
		}
	}
}

// checkDevices notices a device that has died, and pings them all each second to notice one that hangs.
func (c *realClock) checkDevices(now time.Duration) error {
	h := c.w.harness
	var events [64]unix.EpollEvent
	n, err := unix.EpollWait(c.poller, events[:], 0)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return err
	}
	for _, event := range events[:max(n, 0)] {
		d := h.hosts.Of(h.loop.Roster.Find(wire.Device(event.Fd)))
		d.unanswered = 0
		if err := d.receive(replyTimeout); errors.Is(err, errExited) && now >= h.b.Begin(d.member.Last+1) {
			d.exited = true
			d.links.Port.Line.SetUp(false)
		} else if err != nil && !errors.Is(err, errAsked) {
			return err
		}
	}
	if now < c.nextPing {
		return nil
	}
	c.nextPing = now + time.Second
	return h.eachProcess(func(d *host) error {
		d.unanswered++
		if time.Duration(d.unanswered)*time.Second > replyTimeout {
			return hung(d.member.Device, replyTimeout)
		}
		return d.runner.command(deviceproc.Command{Verb: deviceproc.Ping})
	})
}
