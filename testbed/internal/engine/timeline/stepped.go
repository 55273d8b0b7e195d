package timeline

import (
	"context"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// SteppedNetwork is a network whose devices act only when told to. Each call returns once
// all that was sent has arrived or is known to be lost.
type SteppedNetwork interface {
	// Release delivers the packets on a device's B2D link that arrive before the given time.
	Release(m *crowd.Member, before time.Duration) error
	// Advance has devices of one cluster do all that is due up to a time. If there
	// are several they act at once, so none may be due to broadcast.
	Advance(now time.Duration, members ...*crowd.Member) error
	// Refresh brings the devices' deadlines up to date with what has reached them.
	Refresh(members []*crowd.Member) error
	Deadline(m *crowd.Member) time.Duration
	// BeginCluster comes before the other calls about a cluster, on the lane's own goroutine.
	BeginCluster(cluster wire.Cluster) error
}

// steppedClock jumps from each thing that is due in a cluster to the next.
type steppedClock struct {
	loop    *Loop
	network SteppedNetwork
}

// SteppedClock returns a clock for one lane. It takes one cluster after another through a frame, so its time goes back
// at the start of each cluster.
func (l *Loop) SteppedClock(network SteppedNetwork) Clock {
	return &steppedClock{loop: l, network: network}
}

// Timetable lets devices leave at the very start of a frame, since beginFrame has sent their last status by then.
func (c *steppedClock) Timetable() Timetable {
	return Timetable{CloseAfter: c.loop.Run.Frame, OutageLead: 1}
}

func (c *steppedClock) Reach(_ context.Context, cluster wire.Cluster, k wire.Block, cue Cue) (time.Duration, error) {
	now := c.loop.Run.Begin(k) + cue.After
	switch cue.Step {
	case Leave:
		return now, c.beginFrame(cluster, k)
	case Announce:
		return now, c.deliver(cluster, k)
	case Kill, CloseSlots:
		return now, c.playSlots(cluster, k, now)
	default:
		// No device or link has anything to do before the other steps.
		return now, nil
	}
}

// beginFrame advances a cluster's devices past their reports. Those are due one guard into the frame, and sending them
// now saves waking each device twice.
func (c *steppedClock) beginFrame(cluster wire.Cluster, k wire.Block) error {
	if err := c.network.BeginCluster(cluster); err != nil || k == 0 || cluster == 0 {
		return err
	}
	b := c.loop.Run
	return c.network.Advance(b.Begin(k)+b.Guard(), c.loop.Members(cluster)...)
}

// deliver comes before the slots open, and gives each device the whole frame's B2D chunks at once: they are for
// the next block, so they change nothing in this one.
func (c *steppedClock) deliver(cluster wire.Cluster, k wire.Block) error {
	b := c.loop.Run
	for _, m := range c.loop.Members(cluster) {
		until := b.Begin(k + 1)
		if k > 0 && k == m.Killed {
			until = b.Middle(k)
		}
		if err := c.network.Release(m, until); err != nil {
			return err
		}
	}
	return nil
}

// playSlots advances the device with the earliest deadline, again and again, until no deadline lies before the given
// time. The devices' lots break ties.
func (c *steppedClock) playSlots(cluster wire.Cluster, k wire.Block, before time.Duration) error {
	b, members := c.loop.Run, c.loop.Members(cluster)
	for {
		if err := c.network.Refresh(members); err != nil {
			return err
		}
		first, earliest := -1, before
		for i, m := range members {
			deadline := c.network.Deadline(m)
			winsTie := deadline == earliest && first >= 0 && b.Lot(m.Device, k) < b.Lot(members[first].Device, k)
			if deadline < earliest || winsTie {
				first, earliest = i, deadline
			}
		}
		if first < 0 {
			return nil
		}
		if err := c.network.Advance(earliest, members[first:first+1]...); err != nil {
			return err
		}
	}
}
