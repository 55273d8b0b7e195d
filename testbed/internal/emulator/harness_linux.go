package emulator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/internal/source"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/addressing"
	"github.com/d2dlab/d2dlab/testbed/internal/emulator/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/frameloop"
)

// harness runs the frame loop on the kernel's network, with a process for each device.
type harness struct {
	*frameloop.Loop
	*links
	job      *Job
	recorder *recorder
	ready    Ready
	run      wire.Run
	hosts    crowd.Slots[host]
	// source is what devices read their blocks from, and live is set if that comes from a pipe.
	source *os.File
	live   *source.Live
	// playing is set once the first devices are up. Those that join later are awaited at once.
	playing bool
	// watch is the real clock's; it is nil in lockstep.
	watch *watch
	counts
	// now is the virtual time, or the real time of the frame last seen.
	now time.Duration

	packet       wire.Packet
	waking       []*crowd.Member
	outgoing     []byte
	longestFrame int
}

// host is the harness's view of a device. Its process is nil once it has gone.
type host struct {
	member *crowd.Member
	*process
	hostLinks
	// reply is its last, and pending counts the packets that have reached it since.
	reply    deviceproc.Reply
	pending  uint32
	b2d, d2d packetCount
	// sent and signals are the capture's counts of those in its reply.
	sent, signals uint32
	// On the real clock a device exits by itself. unanswered counts the pings since its last reply.
	exited     bool
	unanswered int
}

func newHarness(ctx context.Context, job *Job, out io.Writer) (_ *harness, err error) {
	b := job.Blueprint
	h := &harness{job: job, longestFrame: b.LongestFrame()}
	blocks, err := h.openSource(ctx)
	if err != nil {
		return nil, err
	}
	h.Loop = frameloop.New(b, blocks)
	if h.links, err = openLinks(b); err != nil {
		return nil, err
	}
	seeded := h.network.Support().Seeded
	h.run = wire.Run{Identity: b.Identity(), Netem: h.netem, Seeded: h.netem && seeded}
	h.ready = Ready{BackEnd: blueprint.Relay, Seeded: seeded}
	if h.netem {
		h.ready.BackEnd = blueprint.Netem
	}
	h.recorder, err = newRecorder(out, job)
	return h, err
}

func (h *harness) openSource(ctx context.Context) (node.Source, error) {
	layout := h.job.Layout
	if layout.HasFile() {
		h.source = os.NewFile(sourceFD, "stream.source")
	}
	if layout.Slots == 0 {
		return layout.Open(h.source, h.job.Blueprint.Seed), nil
	}
	fd, err := unix.MemfdCreate("live stream", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	pipe := h.source
	h.source = os.NewFile(uintptr(fd), "live stream")
	h.live, err = source.Follow(ctx, pipe, h.source, layout)
	return h.live, err
}

func (h *harness) populate(ctx context.Context) error {
	if err := h.Populate(ctx, h); err != nil {
		return err
	}
	h.playing = true
	return h.eachProcess(func(d *host) error { return d.await(startPatience) })
}

func (h *harness) eachProcess(do func(*host) error) error {
	for _, m := range h.Roster.Present() {
		if d := h.hosts.Of(m); d.process != nil && !d.exited {
			if err := do(d); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *host) await(patience time.Duration) error {
	reply, err := d.process.reply(patience)
	if err == nil {
		d.reply = reply
	}
	return err
}

// awaitExit waits for a device that has sent its last status.
func (d *host) awaitExit() error {
	for !d.exited {
		err := d.await(patience)
		if d.exited = errors.Is(err, errExited); err != nil && !d.exited {
			return err
		}
	}
	return nil
}

func (h *harness) Add(m *crowd.Member) error {
	setup := &deviceproc.Setup{
		Rules: h.Blueprint.Rules, Role: m.Role, Source: h.job.Layout,
		Monitor: addressing.Monitor.Addr().As4(), Broadcast: addressing.Broadcast.As4(), LongestFrame: h.longestFrame,
	}
	if h.job.PlayoutDir != "" {
		setup.Playout = filepath.Join(h.job.PlayoutDir, fmt.Sprint("device-", m.Device))
	}
	d := h.hosts.Reset(m)
	d.member = m
	err := h.addHost(d, func() (err error) {
		d.process, err = spawn(setup, h.source)
		return err
	})
	if err != nil || !h.playing {
		return err
	}
	if err := d.await(startPatience); err != nil || h.watch == nil {
		return err
	}
	return h.watch.launch(d)
}

func (h *harness) Attach(m *crowd.Member) error {
	bridge, err := h.bridgeOf(m.Cluster)
	if err != nil {
		return err
	}
	d := h.hosts.Of(m)
	if err := d.d2dLink.Move(bridge); err != nil {
		return d.blame(err)
	}
	return nil
}

func (h *harness) SetLink(m *crowd.Member, up bool) error {
	d := h.hosts.Of(m)
	d.cut()
	d.up = up
	return d.b2dLink.SetUp(up)
}

func (h *harness) Remove(m *crowd.Member) error {
	d := h.hosts.Of(m)
	if err := d.awaitExit(); err != nil {
		return err
	}
	d.process = nil
	if err := h.account(fmt.Sprint("a packet from or for device ", m.Device), func() bool { return d.sent == d.reply.Sent && d.signals == d.reply.Signals }); err != nil {
		return err
	}
	if m.Last == h.Blueprint.Frames {
		// The run is over, and all goes at once.
		d.cut()
		return nil
	}
	return h.unplug(d)
}

func (h *harness) Kill(m *crowd.Member) error {
	d := h.hosts.Of(m)
	if err := d.kill(); err != nil {
		return err
	}
	d.process = nil
	if err := h.account(fmt.Sprint("a packet from device ", m.Device), func() bool { return int32(d.sent-d.reply.Sent) >= 0 }); err != nil {
		return err
	}
	return h.unplug(d)
}

func (h *harness) Serve(to *crowd.Member, p *wire.Packet) error {
	return h.serve(h.hosts.Of(to).address, p)
}

func (h *harness) serve(to addressing.Number, p *wire.Packet) error {
	h.outgoing = p.Append(h.outgoing[:0])
	if err := h.socket.serve(to, h.outgoing); err != nil {
		return err
	}
	h.uplink.offered++
	return h.carry(p.At, 0)
}

func (h *harness) Announce(cluster wire.Cluster, p *wire.Packet) error {
	h.outgoing = p.Append(h.outgoing[:0])
	if err := h.socket.announce(cluster, h.outgoing); err != nil {
		return err
	}
	h.media.offered++
	h.schedules.offered++
	return h.carry(p.At, cluster)
}

// carry sees what was just sent through: in lockstep to its end, and on the real
// clock as far as it has got.
func (h *harness) carry(now time.Duration, cluster wire.Cluster) error {
	if h.watch != nil {
		return h.drain()
	}
	h.now = now
	return h.settle(cluster)
}

// mark sends the packet that starts or ends the capture, and waits until it is in.
func (h *harness) mark(kind wire.Kind, now time.Duration) (err error) {
	err = h.account("a packet of the server or a monitor", func() bool { return h.uplink.settled() && h.schedules.settled() })
	if err != nil {
		return err
	}
	if h.run.Drops, err = h.tap.Drops(); err != nil {
		return err
	}
	h.sealed = kind == wire.End
	if err := h.serve(0, &wire.Packet{Kind: kind, At: max(now, 0), Run: &h.run}); err != nil {
		return err
	}
	return h.until("the capture's marker", func() (bool, error) {
		err := h.drain()
		return h.lastMark == kind, err
	})
}
