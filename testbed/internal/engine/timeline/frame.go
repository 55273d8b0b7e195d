package timeline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Step names a point in a frame. A [Clock] is told which one comes next, so that it need not infer that from the time.
type Step uint8

const (
	// BeginFrame comes first. It concerns all clusters at once.
	BeginFrame Step = iota + 1
	// Leave removes the devices whose last frame is over. On the stepped clock it is each cluster's first step.
	Leave
	// SwitchLinks begins and ends outages.
	SwitchLinks
	// Launch starts the commands of the devices that have just joined.
	Launch
	// Serve has the server send its chunks.
	Serve
	// Announce has the monitor send its schedule, after which the slots open.
	Announce
	// Kill ends the devices that the script kills in this frame.
	Kill
	// CloseSlots is each cluster's last step.
	CloseSlots
	// Regroup comes last, and moves devices between clusters. It concerns all clusters at once.
	Regroup
)

// Clock keeps the time for one lane.
type Clock interface {
	// Reach lets a cluster's links and devices run until a cue of frame k is due, and returns the time then.
	// The cluster is 0 for the steps that concern all clusters at once.
	Reach(ctx context.Context, cluster wire.Cluster, k wire.Block, cue Cue) (now time.Duration, err error)
	Timetable() Timetable
}

// Timetable holds the few times that differ between clocks.
type Timetable struct {
	// Together means that all clusters finish each step before any starts the next. Otherwise each cluster goes
	// through the whole frame on its own.
	Together bool
	// LeaveAfter and CloseAfter are how long after the start of a frame the steps Leave and CloseSlots are due.
	LeaveAfter, CloseAfter time.Duration
	// OutageLead is how many frames early an outage begins, since a stream sends each block ahead of its frame.
	OutageLead wire.Block
}

// Moment says where and when a cue acts: in which cluster, in which frame K, and at what time.
type Moment struct {
	Cluster wire.Cluster
	K       wire.Block
	Now     time.Duration
}

// Cue schedules a step, which is due in each cluster some time after the start of each frame.
type Cue struct {
	Step  Step
	After time.Duration
	Act   func(Moment) error
}

// Workload is what a lane does besides following the script. Begin comes once in each frame, before the cues,
// and may be nil.
type Workload struct {
	Begin func(k wire.Block) error
	Cues  []Cue
}

// A lane is one goroutine that plays clusters through a frame. Clusters do not interact within a frame, so several
// lanes can run at once.
type lane struct {
	loop      *Loop
	network   Network
	clock     Clock
	timetable Timetable
	begin     func(k wire.Block) error
	// cues are in the order of their times.
	cues []Cue
}

// AddLane adds a lane, with a network and a clock of its own.
func (l *Loop) AddLane(network Network, clock Clock, work Workload) {
	n := &lane{loop: l, network: network, clock: clock, timetable: clock.Timetable(), begin: work.Begin}
	n.cues = append([]Cue{{Leave, n.timetable.LeaveAfter, n.leave}, {SwitchLinks, 0, n.switchLinks}}, work.Cues...)
	// A clock that runs by itself need not wake in each frame for kills that never come.
	kills := slices.ContainsFunc(l.Run.Events, func(e blueprint.Event) bool { return e.Action == blueprint.Kill })
	if kills || !n.timetable.Together {
		n.cues = append(n.cues, Cue{Kill, l.Run.Middle(0), n.kill})
	}
	n.cues = append(n.cues, Cue{CloseSlots, n.timetable.CloseAfter, func(Moment) error { return nil }})
	slices.SortStableFunc(n.cues, func(a, b Cue) int { return cmp.Compare(a.After, b.After) })
	l.lanes = append(l.lanes, n)
}

// playClusters plays frame k for the clusters from first up to, but not including, end.
func (n *lane) playClusters(ctx context.Context, k wire.Block, first, end wire.Cluster) error {
	for _, cue := range n.cues {
		for cluster := first; cluster < end; cluster++ {
			if len(n.loop.Members(cluster)) == 0 {
				continue
			}
			now, err := n.clock.Reach(ctx, cluster, k, cue)
			if err != nil {
				return err
			}
			if err := cue.Act(Moment{cluster, k, now}); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func (n *lane) leave(at Moment) error {
	return n.drop(at.Cluster, n.network.Remove, func(m *crowd.Member) bool { return m.Last+1 == at.K })
}

func (n *lane) kill(at Moment) error {
	return n.drop(at.Cluster, n.network.Kill, func(m *crowd.Member) bool { return m.Killed > 0 && m.Killed == at.K })
}

func (n *lane) drop(c wire.Cluster, end func(*crowd.Member) error, due func(*crowd.Member) bool) error {
	members := &n.loop.clusters[c]
	for i, m := range slices.Backward(*members) {
		if !due(m) {
			continue
		}
		*members = slices.Delete(*members, i, i+1)
		if err := end(m); err != nil {
			return err
		}
	}
	return nil
}

// switchLinks begins and ends outages.
func (n *lane) switchLinks(at Moment) error {
	k := at.K + n.timetable.OutageLead
	for _, m := range n.loop.Members(at.Cluster) {
		if m.CutOff(k) == m.CutOff(k-1) || !m.Served(k) {
			continue
		}
		if err := n.network.SetLink(m, !m.CutOff(k)); err != nil {
			return err
		}
	}
	return nil
}
