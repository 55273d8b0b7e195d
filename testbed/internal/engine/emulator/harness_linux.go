package emulator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
)

// harness is the kernel's network, with a process for each device.
type harness struct {
	*links
	job      *Job
	recorder *recorder
	ready    launcher.Ready
	run      wire.Run
	hosts    crowd.Slots[host]
	// source is what devices read their blocks from, and live is set if that comes from a pipe.
	source *os.File
	live   *source.Live
	// starting holds the first devices, which start together. Those that join later are awaited at once.
	starting []*host
	playing  bool
	// watch is the real clock's; it is nil in lockstep.
	watch        *watch
	longestFrame int
	// workers has one for each core in lockstep. The first also does all between frames, and all on the real clock.
	workers []*worker
}

// host is the harness's view of a device. Its process is nil once it has gone.
type host struct {
	member *crowd.Member
	*process
	hostLinks
	// core is where its process is held.
	core core
	// reply is its last, and pending counts the packets that have reached it since.
	reply   deviceproc.Reply
	pending uint32
	// news is set if any of them is from someone else.
	news     bool
	b2d, d2d packetCount
	// sent and signals are the capture's counts of those in its reply.
	sent, signals uint32
	// On the real clock a device exits by itself. unanswered counts the pings since its last reply.
	exited     bool
	unanswered int
}

// newHarness builds the network without its devices, and returns the first worker.
func newHarness(ctx context.Context, job *Job, own launcher.Harness) (_ *worker, err error) {
	b := job.Blueprint
	h := &harness{job: job, longestFrame: b.LongestFrame()}
	blocks, err := h.openSource(ctx, own.Handed[0])
	if err != nil {
		return nil, err
	}
	if h.links, err = openLinks(b); err != nil {
		return nil, err
	}
	seeded := h.network.Support().Seeded
	h.run = wire.Run{Identity: b.Identity(), Netem: h.Netem, Seeded: h.Netem && seeded}
	h.ready = launcher.Ready{BackEnd: h.BackEnd(), Seeded: seeded}
	if h.recorder, err = newRecorder(own.Output, job); err != nil {
		return nil, err
	}
	ring := 0
	if b.Clock == blueprint.Real {
		ring = 32 << 20
	}
	loop := timeline.New(b)
	for i := range workersFor(job) {
		w := &worker{harness: h, core: anyCore, pinned: anyCore}
		if i > 0 {
			blocks = job.Layout.Open(h.source, b.Seed)
		}
		if w.tap, err = h.network.OpenTap(ring); err != nil {
			return nil, err
		}
		w.Lane, h.workers = loop.NewLane(w, blocks), append(h.workers, w)
	}
	return h.workers[0], nil
}

func (h *harness) openSource(ctx context.Context, fd uintptr) (node.Source, error) {
	layout := h.job.Layout
	if layout.HasFile() {
		h.source = os.NewFile(fd, "stream.source")
	}
	if layout.Slots == 0 {
		return layout.Open(h.source, h.job.Blueprint.Seed), nil
	}
	memory, err := unix.MemfdCreate("live stream", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	pipe := h.source
	h.source = os.NewFile(uintptr(memory), "live stream")
	h.live, err = source.Follow(ctx, pipe, h.source, layout)
	return h.live, err
}

func (h *worker) populate(ctx context.Context) error {
	if err := h.Populate(ctx); err != nil {
		return err
	}
	// One more than the cores, since the kernel makes each wait now and then.
	group, failed := errgroup.WithContext(ctx)
	atOnce := max(h.job.Cores, 1) + 1
	group.SetLimit(atOnce)
	// Starting takes descriptors, so the last go one by one where those are scarce.
	const descriptorsToStart = 10
	together := min(max(launcher.DescriptorsForDevices()-2*len(h.workers)-descriptorsToStart*atOnce, 0), len(h.starting))
	for _, d := range h.starting[:together] {
		group.Go(func() error {
			if err := failed.Err(); err != nil {
				return err
			}
			return h.start(d)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, d := range h.starting[together:] {
		if err := cmp.Or(ctx.Err(), h.start(d)); err != nil {
			return err
		}
	}
	h.playing, h.starting = true, nil
	return h.eachProcess(func(d *host) error { return cmp.Or(h.Attach(d.member), d.await(startPatience)) })
}

func (h *worker) eachProcess(do func(*host) error) error {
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

// start makes a device's host and its process, and does not wait for that.
func (h *harness) start(d *host) error {
	setup := &deviceproc.Setup{
		Rules: h.b.Rules, Role: d.member.Role, Source: h.job.Layout,
		Monitor: hostlinks.Monitor.Addr().As4(), Broadcast: hostlinks.Broadcast.As4(), LongestFrame: h.longestFrame,
	}
	if h.job.PlayoutDir != "" {
		setup.Playout = filepath.Join(h.job.PlayoutDir, fmt.Sprint("device-", d.member.Device))
	}
	return h.addHost(d, func() (err error) {
		d.process, err = spawn(setup, h.source)
		return err
	})
}

// endFrame hands the workers' records on to the capture. None of them may be at work.
func (h *harness) endFrame() error {
	var all []*records
	for _, w := range h.workers {
		for _, link := range w.unplugged {
			delete(h.taps, link)
		}
		all, w.unplugged = append(all, &w.records), w.unplugged[:0]
	}
	return h.recorder.write(all...)
}
