package timeline

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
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
	// BeginCluster comes before the other calls about a cluster, on the lane's own goroutine.
	BeginCluster(cluster wire.Cluster) error
}

// Play runs a populated network on the virtual clock, with a goroutine for each lane. Their networks
// must be virtual. endFrame follows all packets of a frame, within which times are not in order.
func (l *Loop) Play(ctx context.Context, endFrame func(k wire.Block) error) error {
	shares := make([]share, len(l.lanes))
	frames, played := make([]chan wire.Block, len(l.lanes)), make(chan error)
	for i := 1; i < len(l.lanes); i++ {
		frames[i] = make(chan wire.Block, 1)
		defer close(frames[i])
		go func() {
			for k := range frames[i] {
				played <- l.lanes[i].playShares(ctx, k, shares, i)
			}
		}()
	}
	for k := range l.Blueprint.Frames + 2 {
		for i := range shares {
			shares[i].next.Store(uint32(i * len(l.clusters) / len(shares)))
			shares[i].end = uint32((i + 1) * len(l.clusters) / len(shares))
		}
		for _, lane := range frames[1:] {
			lane <- k
		}
		err := l.lanes[0].playShares(ctx, k, shares, 0)
		for range frames[1:] {
			err = cmp.Or(err, <-played)
		}
		if err == nil {
			err = l.Close(ctx, k)
		}
		if err == nil {
			err = endFrame(k)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// share is a range of clusters. It fills a cache line, so that cores do not fight over it.
type share struct {
	next atomic.Uint32
	end  uint32
	_    [56]byte
}

// playShares takes the lane's own share first, which keeps devices on one core, and then helps the others.
func (l *Lane) playShares(ctx context.Context, k wire.Block, shares []share, own int) error {
	net, _ := l.network.(VirtualNetwork)
	if err := cmp.Or(ctx.Err(), l.Load(k)); err != nil {
		return err
	}
	for i := range shares {
		s := &shares[(own+i)%len(shares)]
		for cluster := s.next.Add(1) - 1; cluster < s.end; cluster = s.next.Add(1) - 1 {
			if err := cmp.Or(l.playCluster(net, k, wire.Cluster(cluster)), ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *Lane) playCluster(net VirtualNetwork, k wire.Block, cluster wire.Cluster) error {
	b, sharing := l.Blueprint, k > 0 && cluster > 0
	if len(l.Members(cluster)) == 0 {
		return nil
	}
	if err := net.BeginCluster(cluster); err != nil {
		return err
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
func (l *Lane) deliver(net VirtualNetwork, k wire.Block, m *crowd.Member) error {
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
func (l *Lane) playSlots(net VirtualNetwork, k wire.Block, cluster wire.Cluster, before time.Duration) error {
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
