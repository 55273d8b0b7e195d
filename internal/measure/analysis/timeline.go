package analysis

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

const timelineLanes, timelineBroadcasts = 16, 60

// timeline keeps one frame of one cluster to draw: the first in which a device gives up for others, or else the first
// of the largest cluster.
type timeline struct {
	ignoring
	b             *blueprint.Model
	ranker        *ranker
	kept          *results.Timeline
	showsGivingUp bool
}

func (a *timeline) addCluster(c *cluster) {
	first := c.rows[0]
	if a.showsGivingUp || first.cluster == 0 {
		return
	}
	givesUp := func(b broadcast) bool { return b.phase == node.Tight }
	a.showsGivingUp = len(c.rows) > 1 && slices.ContainsFunc(c.air, givesUp)
	rows := c.rows[:min(len(c.rows), timelineLanes)]
	if !a.showsGivingUp && a.kept != nil && len(rows) <= len(a.kept.Lanes) {
		return
	}
	a.kept = &results.Timeline{Frame: int(first.frame), Cluster: int(first.cluster)}
	for _, r := range rows {
		a.kept.Lanes = append(a.kept.Lanes, a.lane(r, c.air[:min(len(c.air), timelineBroadcasts)]))
	}
}

func (a *timeline) fill(result *Result) { result.Plots.Timeline = a.kept }

// lane works out the back-offs that a device lost, which leave no packet, from
// its rank and the chunks that it had left.
func (a *timeline) lane(r *row, air []broadcast) results.Lane {
	b := a.b
	ms := func(t time.Duration) float64 { return float64(t-b.Begin(r.frame)) / float64(time.Millisecond) }
	lane := results.Lane{
		Device: int(r.device), Chunks: r.b2dReceived, Deficit: b.Lattice.Blocks(r.before), Decoded: r.decoded,
	}
	unsent := min(int(r.reportedChunks), r.b2dReceived)
	contended := b.Traits().Access != allocator.Scheduled
	if !contended || r.member.Silent {
		unsent = 0
	}
	hidden := max(r.b2dReceived-int(r.reportedChunks), 0)
	idleFrom := b.Open(r.frame)
	for _, sent := range air {
		heard := 0
		for heard < r.d2dReceived && r.heard[heard].slot < sent.Slot {
			heard++
		}
		own := sent.Sender == r.device
		phase := b.Phase(max(a.ranker.of(r, heard)-hidden, 0), int(sent.Slot)-1)
		if own {
			phase = sent.phase
		}
		waiting := unsent
		if b.Coding().Plain {
			// It does not send a piece that it has heard, and those are the ones that told it nothing.
			waiting -= heard - (a.ranker.of(r, heard) - a.ranker.of(r, 0))
		}
		if (waiting > 0 || own && phase == wire.Recoding && contended) && sent.Start > idleFrom {
			lane.Spans = append(lane.Spans, results.Span{From: ms(idleFrom), To: ms(sent.Start), Phase: phase})
		}
		idleFrom = sent.Start + b.Airtime
		if own {
			unsent--
			lane.Spans = append(lane.Spans,
				results.Span{From: ms(sent.Start), To: ms(idleFrom), Phase: phase, Sent: true, Collided: sent.Collided})
		}
	}
	return lane
}
