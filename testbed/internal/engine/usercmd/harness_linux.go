package usercmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
)

// serverTimeout is how long the devices wait for the server's command to open a port.
const serverTimeout = 5 * time.Second

// harness is both the network and the clock of the timeline. It starts and stops the commands as devices come and go.
// There is no pipeline to fill, so frame 1 begins at time zero.
type harness struct {
	b          *blueprint.Run
	job        *Job
	loop       *timeline.Loop
	network    *network
	traffic    *traffic
	processes  *processes
	interrupts *interrupts
	// results has an entry for every host, including those that have left.
	results []*results.Host
	// untilHost is the entry that the job's Until names, or nil.
	untilHost *results.Host
	// meters has the meters of the first few hosts, since a plot can show no more.
	meters []*meter
}

func init() { launcher.TakeOver(role, func(*Job) bool { return true }, serve) }

// serve is the harness's main function. It sends the outcome last, and only if the job has not failed.
func serve(ctx context.Context, job *Job, parent launcher.Harness) (err error) {
	records := newSender(parent.Output)
	b := job.Run
	s := &harness{
		b: b, job: job, loop: timeline.New(b),
		processes: &processes{job: job, shellFiles: parent.Handed, running: map[int]*host{}, folders: outFolders{records: records}},
	}
	s.processes.identities = newIdentities(job, s.loop.Roster.Known())
	defer func() { parent.Warn(s.processes.warnings()...) }()
	if s.processes.outputs, err = newOutputs(records); err != nil {
		return err
	}
	if s.interrupts, err = watchInterrupts(ctx); err != nil {
		return err
	}
	if s.network, err = openNetwork(b); err != nil {
		return err
	}
	pipes.Deepen(parent.Output)
	if err := parent.Ready(launcher.Ready{}); err != nil {
		return err
	}
	s.traffic = &traffic{network: s.network, loop: s.loop, records: records, sentBytes: job.SentBytes}
	defer func() { parent.Warn(s.traffic.warnings()...) }()
	outcome := &Outcome{BackEnd: s.network.b2d.BackEnd(), OnlyRoot: hasOnlyRoot()}
	if err = s.play(ctx, outcome); errors.Is(err, errOver) || errors.Is(err, context.Canceled) {
		err = nil
	}
	end := s.traffic.now()
	outcome.Seconds = end.Seconds()
	s.traffic.cell.fill(outcome, end)
	err = errors.Join(err, s.traffic.carry(), s.traffic.sampleWatchedQueues())
	outcome.Plots.Traffic = s.curves(end)
	s.traffic.relay.Clock = nil
	outcome.RelayLag = s.traffic.relay.Lag.Summary()
	// The processes are stopped even if the job has failed.
	err = errors.Join(err, s.stopAll())
	missed, errMissed := s.network.tap.Drops()
	outcome.MissedFrames = int64(missed)
	for _, result := range s.results {
		outcome.Hosts = append(outcome.Hosts, *result)
	}
	if err != nil || errMissed != nil {
		return cmp.Or(err, errMissed)
	}
	return records.outcome(outcome)
}

func (s *harness) register(h *host, command string) {
	name := hostlinks.HostName(h.device())
	h.result = &results.Host{Name: name, Command: command}
	s.results = append(s.results, h.result)
	if name == s.job.Until {
		s.untilHost = h.result
	}
	const metered = 1 + 8
	if len(s.meters) < metered {
		h.meter = newMeter(name, 0)
		if h.member != nil {
			h.meter.from = s.b.Begin(h.member.First - 1)
		}
		s.meters = append(s.meters, h.meter)
	}
}

// curves returns the server's curves first. The sum over all devices comes last, if some device has no meter of its
// own.
func (s *harness) curves(end time.Duration) (all []results.HostTraffic) {
	for _, m := range s.meters {
		all = append(all, m.curves(end))
	}
	if len(s.results) > len(s.meters) {
		all = append(all, s.traffic.allDevices.curves(end))
	}
	return all
}

func (s *harness) play(ctx context.Context, outcome *Outcome) error {
	server := s.network.server
	s.register(server, s.job.Server)
	announce := func(k wire.Block) error {
		s.processes.identities.announce(k)
		return nil
	}
	s.loop.AddLane(s, s, timeline.Workload{Begin: announce, Cues: []timeline.Cue{{Step: timeline.Launch, Act: s.launchNewcomers}}})
	s.traffic.restart()
	if err := s.loop.Populate(ctx); err != nil {
		return err
	}
	if err := s.processes.launch(server, "D2DLAB_B2D="+hostlinks.Server.Addr().String()); err != nil {
		return err
	}
	if s.job.Server != "" && s.processes.shell == nil {
		if err := s.awaitServer(ctx, outcome); err != nil {
			return err
		}
	}
	s.traffic.restart()
	return s.loop.Play(ctx, func(wire.Block) error { return nil })
}

// awaitServer waits for the server's command to open a port, or to end.
func (s *harness) awaitServer(ctx context.Context, outcome *Outcome) error {
	server := s.network.server
	for deadline := s.traffic.now() + serverTimeout; s.traffic.carried < deadline; {
		if err := s.idle(s.traffic.now()+pollInterval, func() bool { return false }); err != nil {
			return err
		}
		if ctx.Err() != nil || server.result.Failed() || server.listens() || !server.signal(0) {
			return ctx.Err()
		}
	}
	outcome.ServerOpenedNoPort = true
	return nil
}

func (s *harness) Timetable() timeline.Timetable {
	return timeline.Timetable{Together: true, CloseAfter: s.b.Frame}
}

// errOver ends the timeline when the commands have ended, or the frames have.
var errOver = errors.New("the job is over")

func (s *harness) Reach(ctx context.Context, _ wire.Cluster, k wire.Block, cue timeline.Cue) (time.Duration, error) {
	until := s.b.Begin(k) - s.b.Frame + cue.After
	framesAreOver := k > s.b.Frames
	if framesAreOver && s.job.Shell != nil {
		// A shell outlasts the frames, on the network as they left it.
		until = wire.Never
	}
	// At the very start of a frame its newcomers' commands have not started yet, so the job cannot count as finished.
	over := func() bool { return ctx.Err() != nil || (cue.After > 0 && k > 0 || framesAreOver) && s.finished(k) }
	var err error
	// Several cues, in each of the clusters, fall on one moment.
	if until > s.traffic.carried {
		err = s.idle(until, over)
	}
	if err == nil && (framesAreOver || over()) {
		err = errOver
	}
	return s.traffic.carried, err
}

// finished reports whether, in frame k, nothing is left to wait for.
func (s *harness) finished(k wire.Block) bool {
	if s.job.Shell != nil {
		return s.processes.shell != nil && !s.processes.shell.running
	}
	if s.job.Until != "" {
		return s.untilHostEnded()
	}
	for _, h := range s.network.devices {
		if h.running {
			return false
		}
	}
	known := s.loop.Roster.Known()
	return s.b.Arrivals == 0 && (len(known) == 0 || known[len(known)-1].First <= k)
}

// untilHostEnded reports whether the job's Until names a host whose command has ended.
func (s *harness) untilHostEnded() bool {
	return s.untilHost != nil && (s.untilHost.Exit != nil || s.untilHost.Stopped != "")
}

// Add does nothing, since a host is of no use before its first frame.
func (s *harness) Add(*crowd.Member) error { return nil }

// Attach creates a device's host when the device first gets a cluster. The harness forwards the broadcasts, so a later
// move needs no work.
func (s *harness) Attach(m *crowd.Member) error {
	if m.Attached > 0 {
		return nil
	}
	h, err := s.network.addDevice(m)
	if err == nil {
		s.register(h, s.job.Device)
		s.processes.identities.claimAddress(h)
	}
	return err
}

func (s *harness) launchNewcomers(at timeline.Moment) error {
	for _, m := range s.loop.Members(at.Cluster) {
		if m.First != at.K {
			continue
		}
		if m.CutOff(at.K) {
			if err := s.SetLink(m, false); err != nil {
				return err
			}
		}
		h := s.network.devices[m]
		err := s.processes.launch(h,
			fmt.Sprint("D2DLAB_DEVICE=", m.Device),
			"D2DLAB_GROUP="+s.b.Groups[s.b.Links[m.Link].Group].Name,
			"D2DLAB_B2D="+h.Address.B2D().Addr().String(),
			"D2DLAB_D2D="+h.Address.D2D().Addr().String(),
			"D2DLAB_BROADCAST="+hostlinks.Broadcast.String())
		if err != nil {
			return err
		}
		// Starting a crowd takes a while, and the links must not stand still meanwhile.
		if err := s.traffic.carry(); err != nil {
			return err
		}
	}
	return nil
}

func (s *harness) SetLink(m *crowd.Member, up bool) error {
	h := s.network.devices[m]
	h.uplink.Line.SetUp(up)
	return h.SetUp(up)
}

func (s *harness) Remove(m *crowd.Member) error { return s.disconnect(s.network.devices[m], ByLeave) }
func (s *harness) Kill(m *crowd.Member) error   { return s.disconnect(s.network.devices[m], ByKill) }

func (s *harness) disconnect(h *host, cause string) error {
	if err := s.traffic.sampleQueues(h, s.traffic.now()); err != nil {
		return err
	}
	return errors.Join(s.processes.stop(h, cause), s.network.unplug(h))
}

// stopAll ends every other process in the PID namespace, and completes the logs. The links keep working during the
// grace period.
func (s *harness) stopAll() error {
	p := s.processes
	p.reap()
	cause := ByEnd
	if s.untilHostEnded() {
		cause = ByUntil
	}
	for _, h := range p.running {
		h.markStopped(cause)
	}
	// The launcher has made sure that this is the first process of a PID namespace of its own.
	_ = unix.Kill(-1, unix.SIGTERM) // There may be none.
	alone := func() bool { return errors.Is(unix.Kill(-1, 0), unix.ESRCH) }
	err := s.idle(s.traffic.now()+grace, alone)
	for ; !alone(); time.Sleep(time.Millisecond) {
		_ = unix.Kill(-1, unix.SIGKILL) // As above.
		p.reap()
	}
	return errors.Join(err, p.outputs.finish(), p.folders.sendAll())
}
