package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// viewers follows what each device got to see, over all its lives, and writes devices.csv.
type viewers struct {
	out   io.Writer
	b     *blueprint.Model
	tally *tally
	// story is nil unless there is to be a report.
	story                *history.Writer
	line                 []byte
	err                  error
	worstDevices         history.WorstDevices
	stalls, longestStall int64
}

type viewer struct {
	history.Track
	first                         wire.Block
	b2dSent, b2dReceived, d2dSent int64
	deficit                       float64
}

func newViewers(out io.Writer, b *blueprint.Model, t *tally) *viewers {
	v := &viewers{out: out, b: b, tally: t, worstDevices: history.WorstDevices{Target: b.Target(), Frames: b.Measured()}}
	if out != nil {
		_, v.err = io.WriteString(out, "device,group,trace_id,behaviour,first_frame,frames,delivery_ratio,"+
			"b2d_sent,b2d_received,d2d_sent,mean_deficit,stalls,longest_stall_seconds\n")
	}
	return v
}

func (v *viewers) add(r *row, d *viewer) {
	outline := r.outline()
	d.Add(outline)
	if d.Blocks == 1 {
		d.first = r.frame
	}
	d.b2dSent, d.b2dReceived, d.d2dSent = d.b2dSent+int64(r.b2dSent),
		d.b2dReceived+int64(r.b2dReceived), d.d2dSent+int64(r.d2dSent)
	d.deficit += v.b.Lattice.Blocks(r.deficit)
	if v.story != nil {
		v.story.Add(outline, &d.Track)
	}
}

// end judges a device that has had its last row, and writes its line of devices.csv.
func (v *viewers) end(m *crowd.Member, d *viewer) {
	if d.Blocks == 0 {
		return
	}
	v.stalls, v.longestStall = v.stalls+d.Stalls, max(v.longestStall, int64(d.Longest))
	v.worstDevices.Add(m.Device, d.Count)
	if v.out == nil || v.err != nil {
		return
	}
	group, traceID := "", crowd.PersonOf(&v.b.Crowd, m).ID
	if len(v.b.Groups) > 1 {
		group = v.tally.groupOf(m).name
	}
	if v.story != nil {
		v.story.End(&d.Track, history.Device{Group: group, Name: traceID, Behaviour: v.tally.behaviourOf(m).name})
	}
	v.line = fmt.Appendf(v.line[:0], "%d,%s,%s,%s,%d,%d,%.10g,%d,%d,%d,%.10g,%d,%.10g\n",
		m.Device, folder.Cell(group), folder.Cell(traceID), v.tally.behaviourOf(m).name,
		d.first, d.Blocks, d.Delivery(), d.b2dSent, d.b2dReceived, d.d2dSent, d.deficit/float64(d.Blocks), d.Stalls, v.b.Begin(d.Longest).Seconds())
	_, v.err = v.out.Write(v.line)
}

func (v *viewers) fill(s *results.Summary) {
	v.worstDevices.Fill(s)
	s.StallsPerMinute = new(v.tally.mean(float64(v.stalls)) / v.b.Frame.Minutes())
	s.LongestStallSeconds = new(v.b.Begin(wire.Block(v.longestStall)).Seconds())
}
