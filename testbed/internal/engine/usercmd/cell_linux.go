package usercmd

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/relay"
)

// cell is the base station's shared downlink, with a record of the load that the server offers it in each frame.
type cell struct {
	b         *blueprint.Run
	scheduler *relay.Cell
	// offered counts the bytes of the current frame, which began at frameStart.
	offered    int
	frameStart time.Duration
	loads      analysis.LoadLog
}

func (c *cell) forward(to *relay.Port, sent time.Duration, packet []byte) error {
	c.logUntil(sent)
	c.offered += len(packet)
	return c.scheduler.Forward(to, sent, packet)
}

// logUntil records the load of each frame that has ended by now.
func (c *cell) logUntil(now time.Duration) {
	// TCP slows down to what the cell carries, so a full cell is seldom offered more than that.
	const nearlyAll = 0.98
	for ; c.frameStart+c.b.Frame <= now; c.frameStart += c.b.Frame {
		load := 8 * float64(c.offered) / c.b.Frame.Seconds() / float64(c.b.Cell)
		c.loads.Add(load, load >= nearlyAll)
		c.offered = 0
	}
}

// fill ends the record at the frame boundary nearest to end, and adds it to the outcome. A nil cell adds nothing.
func (c *cell) fill(outcome *Outcome, end time.Duration) {
	if c != nil {
		c.logUntil(max(end+c.b.Frame/2, c.b.Frame))
		outcome.CellLoad, outcome.Plots.CellLoad = c.loads.Summary(), c.loads.Curves(1)
	}
}
