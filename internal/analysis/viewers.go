package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// shortestJudgedStay keeps passers-by out of the worst ratio and the count below
// target. In fewer frames, one lost block would put a device below 0.95.
const shortestJudgedStay = 20

// viewers follows what each device got to see, over all its lives, and writes devices.csv.
type viewers struct {
	out     io.Writer
	b       *blueprint.Blueprint
	tally   *tally
	devices []viewer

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

func newViewers(out io.Writer, b *blueprint.Blueprint, t *tally, devices int) *viewers {
	return &viewers{out: out, b: b, tally: t, devices: make([]viewer, devices), worst: 1}
}

func (v *viewers) add(r *row) {
	d := &v.devices[r.device]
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

// close judges the devices, after so many measured frames, and writes their rows.
func (v *viewers) close(frames wire.Block) (err error) {
	if v.out != nil {
		_, err = io.WriteString(v.out, "device,group,trace_id,behaviour,first_frame,frames,delivery_ratio,"+
			"b2d_sent,b2d_received,d2d_sent,mean_deficit,stalls,longest_stall_seconds\n")
	}
	for n, d := range v.devices {
		if d.frames == 0 {
			continue
		}
		v.stalls, v.longestStall = v.stalls+int64(d.stalls), max(v.longestStall, int64(d.longestStall))
		ratio := float64(d.decoded) / float64(d.frames)
		if d.frames >= min(shortestJudgedStay, frames) {
			if v.judged, v.worst = v.judged+1, min(v.worst, ratio); ratio < v.b.Target() {
				v.below++
			}
		}
		if v.out != nil && err == nil {
			_, err = fmt.Fprintf(v.out, "%d,,,%s,%d,%d,%.10g,%d,%d,%d,%.10g,%d,%.10g\n", n, v.tally.groups[v.tally.groupOf[n]].label, d.first, d.frames, ratio,
				d.b2dSent, d.b2dReceived, d.d2dSent, d.deficit/float64(d.frames), d.stalls, v.b.Begin(d.longestStall).Seconds())
		}
	}
	return err
}

func (v *viewers) fill(s *results.Summary) {
	if s.DevicesJudged = v.judged; v.judged > 0 {
		s.WorstDeliveryRatio, s.DevicesBelowTarget = new(v.worst), new(v.below)
	}
	s.StallsPerMinute = new(v.tally.mean(float64(v.stalls)) / v.b.Frame.Minutes())
	s.LongestStallSeconds = new(v.b.Begin(wire.Block(v.longestStall)).Seconds())
}
