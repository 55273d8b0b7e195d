package analysis

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/internal/wire"
	"github.com/d2dlab/d2dlab/node"
)

// Timeline is one cluster's slots in one frame.
type Timeline struct {
	Frame   int    `json:"frame"`
	Cluster int    `json:"cluster"`
	Lanes   []Lane `json:"lanes"`
}

// Lane is one device in a timeline.
type Lane struct {
	Device  int     `json:"device"`
	Chunks  int     `json:"chunks"`
	Deficit float64 `json:"deficit"`
	Decoded bool    `json:"decoded"`
	Spans   []Span  `json:"spans"`
}

// Span is a back-off or a broadcast, in milliseconds from the start of the frame.
type Span struct {
	From     float64    `json:"from"`
	To       float64    `json:"to"`
	Phase    node.Phase `json:"phase"`
	Sent     bool       `json:"sent"`
	Collided bool       `json:"collided"`
}

const timelineLanes, timelineBroadcasts = 16, 60

// considerTimeline keeps the first frame in which a device gives up, or else the first of all.
func (a *Analysis) considerTimeline(members []int32, medium []broadcast) {
	p := a.plots
	if p.telling || len(members) == 0 {
		return
	}
	p.telling = slices.ContainsFunc(medium, func(b broadcast) bool { return b.phase == node.Tight })
	if !p.telling && p.Timeline != nil {
		return
	}
	first := &a.rows[members[0]]
	p.Timeline = &Timeline{Frame: int(first.frame), Cluster: int(first.cluster)}
	for _, i := range members[:min(len(members), timelineLanes)] {
		p.Timeline.Lanes = append(p.Timeline.Lanes, a.lane(&a.rows[i], medium[:min(len(medium), timelineBroadcasts)]))
	}
}

// lane works out the back-offs that a device lost, which leave no packet, from
// its rank and the chunks that it had left.
func (a *Analysis) lane(r *row, medium []broadcast) Lane {
	b := a.b
	ms := func(t time.Duration) float64 { return float64(t-b.Begin(r.frame)) / float64(time.Millisecond) }
	lane := Lane{Device: int(r.device), Chunks: r.b2dReceived, Deficit: b.Lattice.Blocks(r.before), Decoded: r.decoded}
	unsent := int(r.reportedChunks)
	if b.Allocator == protocol.Central || a.cast[r.device].Silent {
		unsent = 0
	}
	hidden := r.b2dReceived - int(r.reportedChunks)
	idleFrom := b.Open(r.frame)
	for _, sent := range medium {
		heard := 0
		for heard < r.d2dReceived && r.heard[heard].slot < sent.slot {
			heard++
		}
		own := sent.sender == r.device
		phase := b.Phase(max(a.rank(r, heard)-hidden, 0), int(sent.slot)-1)
		if own {
			phase = sent.phase
		}
		if (unsent > 0 || own && phase == wire.Recoding && b.Allocator != protocol.Central) && sent.start > idleFrom {
			lane.Spans = append(lane.Spans, Span{From: ms(idleFrom), To: ms(sent.start), Phase: phase})
		}
		if idleFrom = sent.start + b.Airtime; own {
			unsent--
			lane.Spans = append(lane.Spans, Span{From: ms(sent.start), To: ms(idleFrom), Phase: phase, Sent: true, Collided: sent.collided})
		}
	}
	return lane
}
