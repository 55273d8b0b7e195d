package frameloop

import (
	"context"
	"time"

	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// VirtualNetwork is a network whose devices act only when told to. Each call returns once
// all that was sent has arrived or is known to be lost.
type VirtualNetwork interface {
	Network
	// Release lets through what is due on a device's B2D link before a time.
	Release(m *crowd.Member, before time.Duration) error
	// Advance has devices of one cluster do all that is due up to a time. If there
	// are several they act at once, so none may be due to broadcast.
	Advance(now time.Duration, members ...*crowd.Member) error
	// Refresh brings the devices' deadlines up to date with what has reached them.
	Refresh(members []*crowd.Member) error
	Deadline(m *crowd.Member) time.Duration
	// EndFrame follows all packets of a frame. Within one, times are not in order.
	EndFrame() error
}

// Play runs a populated network on the virtual clock. Clusters do not meet within
// a frame, so it takes them through the frame one at a time.
func (l *Loop) Play(ctx context.Context, net VirtualNetwork) error {
	for k := range l.Blueprint.Frames + 2 {
		if err := l.Load(k); err != nil {
			return err
		}
		for cluster := range wire.Cluster(len(l.clusters)) {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := l.playCluster(net, k, cluster); err != nil {
				return err
			}
		}
		if err := l.Close(ctx, k); err != nil {
			return err
		}
		if err := net.EndFrame(); err != nil {
			return err
		}
	}
	return nil
}

func (l *Loop) playCluster(net VirtualNetwork, k wire.Block, cluster wire.Cluster) error {
	b, sharing := l.Blueprint, k > 0 && cluster > 0
	if len(l.Members(cluster)) == 0 {
		return nil
	}
	if sharing {
		if err := net.Advance(b.Begin(k)+b.Guard(), l.Members(cluster)...); err != nil {
			return err
		}
		if err := l.Leave(k, cluster); err != nil {
			return err
		}
	}
	for _, m := range l.Members(cluster) {
		if err := l.deliver(net, k, m); err != nil {
			return err
		}
	}
	if !sharing {
		return nil
	}
	if err := l.Open(b.Announce(k), k, cluster); err != nil {
		return err
	}
	if err := l.playSlots(net, k, cluster, b.Middle(k)); err != nil {
		return err
	}
	if err := l.KillDue(k, cluster); err != nil {
		return err
	}
	return l.playSlots(net, k, cluster, b.Begin(k+1))
}

// deliver gives a device the whole frame's B2D chunks at once: they are for the
// next block, so they change nothing in this one.
func (l *Loop) deliver(net VirtualNetwork, k wire.Block, m *crowd.Member) error {
	b := l.Blueprint
	if err := l.Feed(b.Begin(k), k, m); err != nil {
		return err
	}
	if k > 0 && k == m.Killed {
		return net.Release(m, b.Middle(k))
	}
	return net.Release(m, b.Begin(k+1))
}

// playSlots advances the device with the earliest deadline, for as long as that is before a time.
func (l *Loop) playSlots(net VirtualNetwork, k wire.Block, cluster wire.Cluster, before time.Duration) error {
	members := l.Members(cluster)
	for {
		if err := net.Refresh(members); err != nil {
			return err
		}
		first, earliest := -1, before
		for i, m := range members {
			deadline := net.Deadline(m)
			if deadline < earliest || deadline == earliest && first >= 0 && l.Blueprint.Lot(m.Device, k) < l.Blueprint.Lot(members[first].Device, k) {
				first, earliest = i, deadline
			}
		}
		if first < 0 {
			return nil
		}
		if err := net.Advance(earliest, members[first:first+1]...); err != nil {
			return err
		}
	}
}
