package emulator

import (
	"cmp"
	"context"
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
	"github.com/d2dlab/d2dlab/testbed/internal/engine/external"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// harness owns a run: the network in the kernel, the devices on it, and the workers that drive them.
type harness struct {
	job    *Job
	b      *blueprint.Run
	loop   *timeline.Loop
	stream *timeline.Stream
	links  *links
	// session answers for all devices if their allocator is a command, so that only one such process runs.
	session  *external.Session
	recorder *recorder
	ready    launcher.Ready
	run      wire.Run
	hosts    crowd.Slots[host]
	// source is what devices read their blocks from.
	source *os.File
	// starting holds the first devices, which start in parallel. A device that joins later is started and awaited on
	// its own.
	starting []*host
	playing  bool
	// workers has one worker for each core in lockstep, and just one on the real clock. The first also does the work
	// between frames.
	workers []*worker
}

// clock holds what differs between lockstep and the real clock. Each worker has its own.
type clock interface {
	timeline.Clock
	// start is called just before the first frame. stop is called just after the last, and returns the time then.
	start() error
	stop() time.Duration
	// launch starts the clock of a device that joins in mid-run.
	launch(d *host) error
	// stamp returns the time of a captured packet, both as a date and since the start of the run.
	stamp(f topology.Frame) (time.Time, time.Duration)
	// forward passes a packet from the uplink on to a device's B2D link.
	forward(to *host, sent time.Duration, packet []byte) error
	// carry forwards the packets that were just sent in a cluster. In lockstep it waits until each has arrived or is
	// lost.
	carry(now time.Duration, cluster wire.Cluster) error
	// warnings tells whether the clock has fallen behind.
	warnings() []string
}

// newHarness builds the network without its devices.
func newHarness(ctx context.Context, job *Job, parent launcher.Harness) (h *harness, err error) {
	b := job.Run
	h = &harness{job: job, b: b, loop: timeline.New(b)}
	h.stream = timeline.NewStream(h.loop)
	blocks, err := h.openSource(ctx, parent.Handed[0])
	if err != nil {
		return nil, err
	}
	if h.links, err = openLinks(b); err != nil {
		return nil, err
	}
	netem, seeded := h.links.b2d.Netem, h.links.network.Support().Seeded
	h.run = wire.Run{Identity: b.Identity(), Netem: netem, Seeded: netem && seeded}
	h.ready = launcher.Ready{BackEnd: h.links.b2d.BackEnd(), Seeded: seeded}
	if h.recorder, err = newRecorder(parent.Output, job); err != nil {
		return nil, err
	}
	if b.Clock.FreeRunning() {
		// The ring lets the harness fall behind the devices.
		const ringBytes = 32 << 20
		tap, err := h.links.network.OpenLazyTap(ringBytes)
		if err == nil {
			h.addWorker(newRealClock, tap, blocks)
		}
		return h, err
	}
	for range workersFor(job) {
		tap, err := h.links.network.OpenTap(0)
		if err != nil {
			return nil, err
		}
		h.addWorker(newLockstep, tap, job.Layout.Open(h.source, b.Seed))
	}
	return h, nil
}

func (h *harness) addWorker(newClock func(*worker) clock, tap *topology.Tap, blocks node.Source) {
	w := &worker{harness: h, core: anyCore, tap: tap, scratch: deviceproc.NewScratch(h.setup(), h.source)}
	w.clock = newClock(w)
	h.stream.AddLane(w, w.clock, blocks)
	h.workers = append(h.workers, w)
}

// play takes the populated network from the capture's first packet to its last.
func (h *harness) play(ctx context.Context) error {
	first := h.workers[0]
	if err := first.clock.start(); err != nil {
		return err
	}
	if err := h.loop.Play(ctx, func(wire.Block) error { return h.endFrame() }); err != nil {
		return err
	}
	h.run.Frames = uint32(h.loop.LastFrame())
	return first.mark(wire.End, first.clock.stop())
}

func (h *harness) openSource(ctx context.Context, fd uintptr) (node.Source, error) {
	layout := h.job.Layout
	if layout.HasFile() {
		h.source = os.NewFile(fd, "stream.source")
	}
	if layout.Slots == 0 {
		return layout.Open(h.source, h.job.Run.Seed), nil
	}
	memory, err := unix.MemfdCreate("live stream", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	pipe := h.source
	h.source = os.NewFile(uintptr(memory), "live stream")
	live, err := source.Follow(ctx, pipe, h.source, layout)
	h.loop.LastFrame = func() wire.Block { return cmp.Or(live.Last, h.b.Frames) }
	return live, err
}

func (h *harness) populate(ctx context.Context) error {
	if err := h.loop.Populate(ctx); err != nil {
		return err
	}
	// One more device starts than there are cores, since each start blocks in the kernel now and then.
	atOnce := max(h.job.Cores, 1) + 1
	// Starting takes descriptors, so the last go one by one where those are scarce.
	const descriptorsToStart = 10
	together := min(max(launcher.DescriptorsForDevices()-2*len(h.workers)-descriptorsToStart*atOnce, 0), len(h.starting))
	if err := h.startAll(ctx, h.starting[:together], atOnce); err != nil {
		return err
	}
	if err := h.startAll(ctx, h.starting[together:], 1); err != nil {
		return err
	}
	h.playing, h.starting = true, nil
	return h.eachProcess(func(d *host) error {
		if err := d.await(startTimeout); err != nil {
			return err
		}
		return h.workers[0].Attach(d.member)
	})
}

// startAll starts devices, at most atOnce at a time, until one of them fails.
func (h *harness) startAll(ctx context.Context, hosts []*host, atOnce int) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, d := range hosts {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return h.start(d)
		})
	}
	return group.Wait()
}

func (h *harness) eachProcess(do func(*host) error) error {
	for _, m := range h.loop.Roster.Present() {
		if d := h.hosts.Of(m); d.runner != nil && !d.exited {
			if err := do(d); err != nil {
				return err
			}
		}
	}
	return nil
}

// setup returns the part of a device's setup that is the same for all.
func (h *harness) setup() *deviceproc.Setup {
	return &deviceproc.Setup{
		Rules: h.b.Rules, Source: h.job.Layout, LongestPacket: h.b.LongestPacket(), AsksHarness: h.job.AllocatorCommand != "",
		Monitor: hostlinks.Monitor.Addr().As4(), Broadcast: hostlinks.Broadcast.As4(),
	}
}

// start creates a device's host and its runner. It does not wait for the device's first reply.
func (h *harness) start(d *host) error {
	setup, newRunner := h.setup(), h.spawn
	if h.job.InProcess {
		newRunner = h.startInProcess
	}
	setup.Role = d.member.Role
	if h.job.PlayoutDir != "" {
		setup.Playout = filepath.Join(h.job.PlayoutDir, hostlinks.HostName(d.member.Device))
	}
	return h.links.addHost(d, func() (err error) {
		d.runner, err = newRunner(setup)
		return err
	})
}

// endFrame writes the workers' records to the capture. No worker may be running.
func (h *harness) endFrame() error {
	var all []*records
	for _, w := range h.workers {
		for _, link := range w.unplugged {
			delete(h.links.taps, link)
		}
		w.unplugged = w.unplugged[:0]
		all = append(all, &w.records)
	}
	return h.recorder.write(all...)
}
