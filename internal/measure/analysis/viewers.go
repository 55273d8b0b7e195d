package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/node/wire"
)

// viewers follows what each device got to see, over all its lives, and writes devices.csv.
type viewers struct {
	ignoring
	file                       csvFile
	b                          *blueprint.Model
	devices                    crowd.Slots[viewer]
	worst                      history.WorstDevices
	rows, stalls, longestStall int64
}

type viewer struct {
	sums
	track history.Track
	first wire.Block
}

func newViewers(out io.Writer, b *blueprint.Model) *viewers {
	return &viewers{file: csvFile{out, []byte(devicesHeader)}, b: b, worst: history.WorstDevices{Target: b.Target()}}
}

func (v *viewers) addRow(r *row) {
	if r.first {
		v.devices.Reset(r.member).first = r.frame
	}
	d := v.devices.Of(r.member)
	d.add(r.sums)
	d.track.Add(r.outline())
}

func (v *viewers) endDevice(m *crowd.Member, measured wire.Block) {
	d := v.devices.Of(m)
	v.rows, v.stalls = v.rows+d.frames, v.stalls+d.track.Stalls
	v.longestStall = max(v.longestStall, int64(d.track.Longest))
	v.worst.Add(m.Device, d.track.Count, measured)
	if f := &v.file; f.out != nil {
		who := describe(v.b, m)
		f.text = fmt.Appendf(f.text, "%d,%s,%s,%s,", m.Device, folder.Cell(who.Group), folder.Cell(who.Name), who.Behaviour)
		f.text = d.appendFigures(f.text, v.b)
	}
}

// describe gives a device's names. The only group has none.
func describe(b *blueprint.Model, m *crowd.Member) history.Device {
	who := history.Device{Name: crowd.PersonOf(&b.Crowd, m).ID, Behaviour: behaviourName(b, m.Label)}
	if len(b.Groups) > 1 {
		who.Group = b.Groups[b.Links[m.Link].Group].Name
	}
	return who
}

func (v *viewers) flush() error { return v.file.flush() }

func (v *viewers) fill(result *Result) {
	s := result.Summary
	v.worst.Fill(s)
	s.StallsPerMinute = new(float64(v.stalls) / float64(max(v.rows, 1)) / v.b.Frame.Minutes())
	s.LongestStallSeconds = new(v.b.Begin(wire.Block(v.longestStall)).Seconds())
}
