package usercmd

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

const (
	// grace is how long a command has between SIGTERM and SIGKILL.
	grace = time.Second
	// serverPatience is how long the devices wait for the server's command to open a port.
	serverPatience = 5 * time.Second
)

// stage takes the crowd through its frames, and starts and stops the commands. Frame 1 begins at time zero.
type stage struct {
	*relay
	job       *Job
	roster    *crowd.Roster
	placement *crowd.Placement
	present   []*host
	// leaving hosts have had SIGTERM, and results has all hosts that there ever were.
	leaving []departure
	results []*results.Host
	// running is by process id.
	running    map[int]*host
	logs       errgroup.Group
	shell      *host
	shellFiles []uintptr
	// awaited is set while devices are still to come.
	awaited bool
}

type departure struct {
	*host
	deadline time.Time
}

func init() {
	launcher.TakeOver(role, func(ctx context.Context, job *Job, own launcher.Harness) error {
		outcome, err := serve(ctx, job.Blueprint, job, job.Origin, own.Handed)
		if err != nil {
			return err
		}
		if err := own.Ready(launcher.Ready{}); err != nil {
			return err
		}
		return json.NewEncoder(own.Output).Encode(outcome)
	})
}

func serve(ctx context.Context, b *blueprint.Blueprint, job *Job, origin capture.Origin, shellFiles []uintptr) (_ *Outcome, err error) {
	s := &stage{job: job, roster: crowd.NewRoster(b), running: map[int]*host{}, shellFiles: shellFiles}
	s.relay, s.placement = &relay{clusters: make([]cluster, b.Clusters+1), due: wire.Never, epoch: time.Now()}, crowd.NewPlacement(s.roster)
	if s.network, err = openNetwork(b); err != nil {
		return nil, err
	}
	if job.CapturePath != "" {
		var file *folder.Stream
		if file, err = folder.Open(job.CapturePath, 1); err != nil {
			return nil, err
		}
		if s.capture, err = capture.NewWriter(file, origin, b.Clusters+2*b.Census.Peak); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, s.capture.Flush(), file.Close()) }()
	}
	outcome := &Outcome{BackEnd: s.BackEnd()}
	err = s.play(ctx, outcome)
	outcome.Seconds = s.now().Seconds()
	err = cmp.Or(err, s.clear())
	missed, errMissed := s.tap.Drops()
	outcome.MissedFrames = int64(missed)
	for _, result := range s.results {
		outcome.Hosts = append(outcome.Hosts, *result)
	}
	return outcome, cmp.Or(err, errMissed)
}

func (s *stage) enlist(h *host, name, command string) {
	h.result = &results.Host{Name: name, Command: command}
	s.results = append(s.results, h.result)
}

func (s *stage) play(ctx context.Context, outcome *Outcome) error {
	s.enlist(s.server, "server", s.job.Server)
	newcomers, err := s.arrange(1)
	if err != nil {
		return err
	}
	if err := s.launch(s.server, "D2DLAB_SERVER="+hostlinks.Server.Addr().String(), "D2DLAB_B2D="+hostlinks.Server.Addr().String()); err != nil {
		return err
	}
	if s.job.Server != "" && s.shell == nil {
		ready := func() bool {
			return ctx.Err() != nil || s.server.result.Failed() || s.server.listens() || !s.server.signal(0)
		}
		if err := s.idle(s.now()+serverPatience, ready); err != nil {
			return err
		}
		outcome.Deaf = !ready()
	}
	// Round(0) drops the monotonic reading: the kernel stamps frames by the wall clock.
	s.epoch, s.due = time.Now().Round(0), wire.Never
	// What the server has sent so far is on the clock that has just been set back.
	for _, h := range s.present {
		h.b2d.Queue, _ = crowd.Downlink[[]byte](s.b, h.member)
	}
	for i := range s.clusters {
		s.clusters[i].waiting = nil
	}
	over := func() bool { return ctx.Err() != nil || s.finished() }
	for k := wire.Block(1); ; k++ {
		if err := s.playFrame(k, newcomers, over); err != nil || over() {
			return err
		}
		if k == s.b.Frames {
			break
		}
		if newcomers, err = s.arrange(k + 1); err != nil {
			return err
		}
	}
	if s.shell == nil {
		return nil
	}
	// A shell outlasts the frames, on the network as they left it.
	return s.idle(wire.Never, over)
}

func (s *stage) finished() bool {
	if s.job.Shell != nil {
		return s.shell != nil && !s.shell.running
	}
	return !s.awaited && !slices.ContainsFunc(s.present, func(h *host) bool { return h.running })
}

// arrange makes the network that of frame k, and lists the hosts that are new in it.
func (s *stage) arrange(k wire.Block) (newcomers []*host, err error) {
	for _, h := range s.present {
		if h.member.Final() < k && !h.gone {
			err = cmp.Or(err, s.dismiss(h, ByLeave))
		}
	}
	s.present = slices.DeleteFunc(s.present, func(h *host) bool { return h.gone })
	s.roster.Retire(k - 1)
	for _, m := range s.roster.Admit(k) {
		h, err := s.addDevice(m)
		if err != nil {
			return nil, err
		}
		s.enlist(h, fmt.Sprint("device-", m.Device), s.job.Device)
		s.present, newcomers = append(s.present, h), append(newcomers, h)
	}
	known := s.roster.Known()
	s.awaited = s.b.Arrivals > 0 || len(known) > 0 && known[len(known)-1].First > k
	s.placement.Place(k)
	for i := range s.clusters {
		s.clusters[i].members = s.clusters[i].members[:0]
	}
	for _, h := range s.present {
		c := &s.clusters[h.member.Cluster]
		h.member.Attached, c.members = h.member.Cluster, append(c.members, h)
		err = cmp.Or(err, s.setOutage(h, h.member.CutOff(k)))
	}
	return newcomers, err
}

func (s *stage) playFrame(k wire.Block, newcomers []*host, over func() bool) error {
	for _, h := range newcomers {
		err := s.launch(h, fmt.Sprint("D2DLAB_DEVICE=", h.device()), "D2DLAB_SERVER="+hostlinks.Server.Addr().String(),
			"D2DLAB_B2D="+h.address.B2D().Addr().String(), "D2DLAB_D2D="+h.address.D2D().Addr().String(), "D2DLAB_BROADCAST="+hostlinks.Broadcast.String())
		if err = cmp.Or(err, s.carry()); err != nil {
			return err
		}
	}
	if err := s.idle(s.b.Middle(k-1), over); err != nil || over() {
		return err
	}
	for _, h := range s.present {
		if h.member.Killed == k {
			if err := s.dismiss(h, ByKill); err != nil {
				return err
			}
		}
	}
	return s.idle(s.b.Begin(k), over)
}

// dismiss takes a device off the network, and ends its processes.
func (s *stage) dismiss(h *host, cause string) error {
	if s.reap(); h.running {
		h.result.Stopped = cause
	}
	deadline := time.Now()
	if cause == ByLeave {
		h.signal(unix.SIGTERM)
		deadline = deadline.Add(grace)
	}
	s.leaving = append(s.leaving, departure{h, deadline})
	s.killOverdue()
	return s.unplug(h)
}

// killOverdue keeps a host until it has no process left, since a new namespace could take its name.
func (s *stage) killOverdue() {
	s.leaving = slices.DeleteFunc(s.leaving, func(d departure) bool {
		if time.Now().Before(d.deadline) || d.signal(unix.SIGKILL) {
			return false
		}
		d.space.Release()
		return true
	})
}

// idle keeps the links going and watches the processes, until a time or until done.
func (s *stage) idle(until time.Duration, done func() bool) error {
	const round = 10 * time.Millisecond
	for {
		s.reap()
		if s.killOverdue(); done() || s.now() >= until {
			return s.carry()
		}
		for end := min(s.now()+round, until); s.now() < end; {
			if err := s.tap.Wait(min(end, s.due) - s.now()); err != nil {
				return err
			}
			if err := s.carry(); err != nil {
				return err
			}
		}
	}
}

// clear ends every process of the PID namespace but this one, and completes the logs.
func (s *stage) clear() error {
	s.reap()
	for _, h := range s.running {
		h.result.Stopped = cmp.Or(h.result.Stopped, ByEnd)
	}
	_ = unix.Kill(-1, unix.SIGTERM) // There may be none.
	alone := func() bool { return errors.Is(unix.Kill(-1, 0), unix.ESRCH) }
	err := s.idle(s.now()+grace, alone)
	for ; !alone(); time.Sleep(time.Millisecond) {
		_ = unix.Kill(-1, unix.SIGKILL) // As above.
		s.reap()
	}
	return cmp.Or(err, s.logs.Wait())
}
