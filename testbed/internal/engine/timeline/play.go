package timeline

import (
	"cmp"
	"context"
	"sync/atomic"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Play runs a populated network, with a goroutine for each lane. One frame before the first fills the stream's
// pipeline, and one after the last lets devices leave. endFrame follows all that happens in a frame.
func (l *Loop) Play(ctx context.Context, endFrame func(k wire.Block) error) error {
	ranges := make([]clusterRange, len(l.lanes))
	frames, played := make([]chan wire.Block, len(l.lanes)), make(chan error)
	for i := 1; i < len(l.lanes); i++ {
		frames[i] = make(chan wire.Block, 1)
		defer close(frames[i])
		go func() {
			for k := range frames[i] {
				played <- l.lanes[i].playRanges(ctx, k, ranges, i)
			}
		}()
	}
	for k := wire.Block(0); k <= l.LastFrame()+1; k++ {
		l.beforeFrame(k)
		for i := range ranges {
			ranges[i].next.Store(uint32(i * len(l.clusters) / len(ranges)))
			ranges[i].end = uint32((i + 1) * len(l.clusters) / len(ranges))
		}
		for _, lane := range frames[1:] {
			lane <- k
		}
		err := l.lanes[0].playRanges(ctx, k, ranges, 0)
		for range frames[1:] {
			err = cmp.Or(err, <-played)
		}
		if err == nil {
			err = l.closeFrame(ctx, k)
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

// closeFrame prepares the crowd for the frame after k. Populate has already prepared frame 1.
func (l *Loop) closeFrame(ctx context.Context, k wire.Block) error {
	if k == 0 || k > l.LastFrame() {
		return nil
	}
	first := l.lanes[0]
	if _, err := first.clock.Reach(ctx, 0, k, Cue{Step: Regroup, After: first.timetable.CloseAfter}); err != nil {
		return err
	}
	l.Roster.Retire(k - 1)
	return l.prepare(ctx, k+1)
}

// clusterRange hands out a range of clusters, one at a time. It is padded to a cache line to avoid false sharing.
type clusterRange struct {
	next atomic.Uint32
	end  uint32
	_    [56]byte
}

// playRanges plays the lane's own range first, which keeps devices on one core, and then steals from the other lanes'
// ranges.
func (n *lane) playRanges(ctx context.Context, k wire.Block, ranges []clusterRange, own int) error {
	_, err := n.clock.Reach(ctx, 0, k, Cue{Step: BeginFrame})
	if err == nil && n.begin != nil {
		err = n.begin(k)
	}
	if err != nil {
		return err
	}
	if n.timetable.Together {
		return n.playClusters(ctx, k, 0, wire.Cluster(len(n.loop.clusters)))
	}
	for i := range ranges {
		s := &ranges[(own+i)%len(ranges)]
		for end := s.next.Add(1); end <= s.end; end = s.next.Add(1) {
			if err := n.playClusters(ctx, k, wire.Cluster(end-1), wire.Cluster(end)); err != nil {
				return err
			}
		}
	}
	return nil
}
