package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/internal/folder"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// shortestJudgedStay keeps passers-by out of the worst ratio and the count below
// target. In fewer frames, one lost block would put a device below 0.95.
const shortestJudgedStay = 20

// viewers follows what each device got to see, over all its lives, and writes devices.csv.
type viewers struct {
	out   io.Writer
	b     *blueprint.Blueprint
	tally *tally
	line  []byte
	err   error
	// needed is how many measured frames it takes to be judged.
	needed wire.Block

	judged, below        int
	worst                float64
	stalls, longestStall int64
}

type viewer struct {
	first, frames, decoded        wire.Block
	stalls, stalled, longestStall wire.Block
	b2dSent, b2dReceived, d2dSent int64
	deficit                       float64
}

func newViewers(out io.Writer, b *blueprint.Blueprint, t *tally) *viewers {
	v := &viewers{out: out, b: b, tally: t, worst: 1, needed: min(shortestJudgedStay, b.Measured())}
	if out != nil {
		_, v.err = io.WriteString(out, "device,group,trace_id,behaviour,first_frame,frames,delivery_ratio,"+
			"b2d_sent,b2d_received,d2d_sent,mean_deficit,stalls,longest_stall_seconds\n")
	}
	return v
}

func (v *viewers) add(r *row, d *viewer) {
	if d.frames++; d.frames == 1 {
		d.first = r.frame
	}
	d.b2dSent, d.b2dReceived, d.d2dSent = d.b2dSent+int64(r.b2dSent), d.b2dReceived+int64(r.b2dReceived), d.d2dSent+int64(r.d2dSent)
	d.deficit += v.b.Lattice.Blocks(r.deficit)
	if r.decoded {
		d.decoded, d.stalled = d.decoded+1, 0
		return
	}
	if d.stalled++; d.stalled == 1 {
		d.stalls++
	}
	d.longestStall = max(d.longestStall, d.stalled)
}

// end judges a device that has had its last row, and writes its own.
func (v *viewers) end(m *crowd.Member, d *viewer) {
	if d.frames == 0 {
		return
	}
	v.stalls, v.longestStall = v.stalls+int64(d.stalls), max(v.longestStall, int64(d.longestStall))
	ratio := float64(d.decoded) / float64(d.frames)
	if d.frames >= v.needed {
		if v.judged, v.worst = v.judged+1, min(v.worst, ratio); ratio < v.b.Target() {
			v.below++
		}
	}
	if v.out == nil || v.err != nil {
		return
	}
	group, traceID := "", ""
	if len(v.b.Groups) > 1 {
		group = v.tally.groupOf(m).name
	}
	if trace := v.b.Movement.Trace; trace != nil {
		traceID = trace.People[m.Person].ID
	}
	v.line = fmt.Appendf(v.line[:0], "%d,%s,%s,%s,%d,%d,%.10g,%d,%d,%d,%.10g,%d,%.10g\n", m.Device, folder.Cell(group), folder.Cell(traceID), v.tally.behaviourOf(m).name,
		d.first, d.frames, ratio, d.b2dSent, d.b2dReceived, d.d2dSent, d.deficit/float64(d.frames), d.stalls, v.b.Begin(d.longestStall).Seconds())
	_, v.err = v.out.Write(v.line)
}

func (v *viewers) fill(s *results.Summary) {
	if s.DevicesJudged = v.judged; v.judged > 0 {
		s.WorstDeliveryRatio, s.DevicesBelowTarget = new(v.worst), new(v.below)
	}
	s.StallsPerMinute = new(v.tally.mean(float64(v.stalls)) / v.b.Frame.Minutes())
	s.LongestStallSeconds = new(v.b.Begin(wire.Block(v.longestStall)).Seconds())
}
