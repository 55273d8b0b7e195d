package analysis

import (
	"io"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// row is one device in one frame.
type row struct {
	*evidence
	member *crowd.Member
	// size is how many devices its cluster has.
	size                     int
	frame                    wire.Block
	device                   wire.Device
	b2dReceived, d2dReceived int
	decoded                  bool
	cause                    history.Cause
	// idealDecoded means that it would have decoded under Algorithm 1. shortOfSlots means that its loss was
	// unavoidable although the cluster had enough chunks.
	idealDecoded, shortOfSlots bool
	// first marks the device's first measured row, and newLife the first row of each life.
	// leaves means that the device is gone after this frame.
	first, newLife, leaves bool
	priced                 bool
	before, deficit        mechanism.Deficit
	transfer               float64
	// alone is what it would have been sent and have decoded without sharing.
	alone blueprint.Traffic
	// sums is the row in the form in which rows are added up. It is only valid during addRow.
	sums *sums
}

func (r *row) outline() history.Row {
	return history.Row{Frame: r.frame, Device: r.device, Size: r.size, Lost: !r.decoded, Cause: r.cause}
}

// cluster is the rows of the devices that hear one another in one frame, and all that they broadcast.
type cluster struct {
	rows []*row
	air  []broadcast
	// collisions counts the slots in which broadcasts collided.
	collisions int64
}

// consumer makes one part of a result from the measured rows. No consumer knows of another.
type consumer interface {
	// addCluster is given each cluster of a frame, before addRow is given each row in the order of the devices.
	addCluster(c *cluster)
	addRow(r *row)
	// endDevice follows a device's last row, in a run that measures so many frames.
	endDevice(m *crowd.Member, measured wire.Block)
	// flush follows each frame and the end of the run, and reports a failed write.
	flush() error
	fill(result *Result)
}

// ignoring is embedded by a consumer for the calls that it has no use for.
type ignoring struct{}

func (ignoring) addCluster(*cluster)                 {}
func (ignoring) addRow(*row)                         {}
func (ignoring) endDevice(*crowd.Member, wire.Block) {}
func (ignoring) flush() error                        { return nil }
func (ignoring) fill(*Result)                        {}

// rowFunc hands rows to a caller.
type rowFunc struct {
	ignoring
	each func(history.Row)
}

func (f rowFunc) addRow(r *row) { f.each(r.outline()) }

// csvFile gathers the lines of a frame, and writes them together.
type csvFile struct {
	// out is nil if the file is not wanted.
	out  io.Writer
	text []byte
}

func (f *csvFile) flush() (err error) {
	if f.out != nil && len(f.text) > 0 {
		_, err = f.out.Write(f.text)
	}
	f.text = f.text[:0]
	return err
}
