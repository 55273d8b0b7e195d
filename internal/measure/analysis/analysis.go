// Package analysis turns the packets of a run into its figures. It is fed by a capture or by the simulator, and holds
// only the frames in progress. It is a short line:
//
//   - an [Observer] files each packet as evidence of one device in one frame;
//   - when a frame is over, the rowMaker turns its evidence into a row for each device;
//   - each consumer gets every row, and makes its own part of the [Result].
//
// Rank, deficits and transfers are worked out from the packets. What devices say
// of themselves is a second opinion, for the fidelity check.
package analysis

import (
	"io"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Options says what to produce besides the summary. Any field may be left out.
type Options struct {
	// Equilibrium prices the reports of clusters of a size. If it fails, the run has no transfers.
	Equilibrium blueprint.Equilibria
	// Frames, Devices and Ledger take the CSV files of their names.
	Frames, Devices, Ledger io.Writer
	// Plots asks for what a report draws, and Story for what it tells. That needs the length of the run beforehand.
	Plots, Story bool
	// Rows is given each measured row, perhaps on another goroutine.
	Rows func(history.Row)
	// Progress is told the number of each finished frame.
	Progress func(frame int)
}

// Analysis is the state of one run's analysis.
type Analysis struct {
	b       *blueprint.Run
	roster  *crowd.Roster
	options Options

	// run is set by the Start packet, and ended by the End packet.
	run   *wire.Run
	ended bool
	// last is the run's last frame. The End packet can bring it forward.
	last wire.Block
	// gap is set when a frame is missing altogether. Nothing after it can be used.
	gap bool
	err error

	// open holds the frames in progress, from frame done+1 on, and spare those to reuse.
	done        wire.Block
	open, spare []*frame
	// horizon is how many frames may be in progress before the oldest is closed as it is.
	horizon wire.Block
	// settling waits for the frames that are being settled in the background, if there are any.
	settling  func()
	observers []*Observer

	checks checks
	rows   *rowMaker
}

// New starts the analysis of a run.
func New(b *blueprint.Run, options Options) (a *Analysis, err error) {
	a = &Analysis{b: b, roster: crowd.NewRoster(&b.Crowd, b.Intervention), options: options, last: b.Frames, horizon: 4}
	if b.Clock.FreeRunning() {
		const most = 400
		a.horizon += wire.Block(min(blueprint.LongestStall/b.Frame, most))
	}
	a.checks.b2d = make([]linkCounts, len(b.Links))
	a.rows, err = newRowMaker(b, &a.checks, options)
	return a, err
}

// Err is the first error in the packets' identity or in writing.
func (a *Analysis) Err() error { return a.err }

// Run describes the run, once its first packet has been seen.
func (a *Analysis) Run() *wire.Run { return a.run }

// Stray counts a packet that is not d2dlab's.
func (a *Analysis) Stray() { a.checks.stray++ }

// Warn passes on an engine's own doubts, such as that the run will not repeat.
func (a *Analysis) Warn(warnings ...string) {
	a.checks.warnings = append(a.checks.warnings, warnings...)
}

// Altered notes that the capture has lost or gained packets since it was recorded.
func (a *Analysis) Altered() { a.checks.altered = true }

// frame returns frame k if it is in progress or can be, and else nil.
func (a *Analysis) frame(k wire.Block) *frame {
	if at := k - a.done - 1; int64(at) < int64(len(a.open)) {
		return a.open[at]
	}
	if k <= a.done || k > a.b.Frames {
		return nil
	}
	if k > a.horizon {
		a.closeThrough(k - a.horizon)
	}
	if a.gap || a.err != nil {
		return nil
	}
	for a.done+wire.Block(len(a.open)) < k {
		a.openNext()
	}
	return a.open[k-a.done-1]
}

func (a *Analysis) openNext() {
	k := a.done + wire.Block(len(a.open)) + 1
	a.roster.Admit(k)
	var f *frame
	if last := len(a.spare) - 1; last >= 0 {
		f, a.spare = a.spare[last], a.spare[:last]
	} else {
		f = newFrame(a.b.Model, len(a.roster.Present()))
	}
	f.reset(a.roster.Present(), k)
	a.open = append(a.open, f)
}

// settle hands on the rows of a frame that is over. Those who are there in the last frame end with the run.
func (a *Analysis) settle(f *frame) error {
	return a.rows.settle(f, a.roster.Present(), f.number >= a.last)
}

func (a *Analysis) closeThrough(k wire.Block) {
	for a.done < k && !a.gap && a.err == nil {
		if f := a.takeOldest(); f != nil {
			a.err = a.settle(f)
			a.recycle(f)
		}
	}
}

// takeOldest closes a frame to packets. It gives nil for one that is missing altogether.
func (a *Analysis) takeOldest() *frame {
	if len(a.open) == 0 {
		a.openNext()
	}
	f := a.open[0]
	a.gap = f.hasDevices && !f.seen.Load()
	if a.gap {
		return nil
	}
	a.done, a.open = a.done+1, append(a.open[:0], a.open[1:]...)
	return f
}

// recycle keeps a settled frame for reuse, drops the devices that it was the last of, and reports progress.
func (a *Analysis) recycle(f *frame) {
	a.spare = append(a.spare, f)
	if f.number < a.last {
		a.roster.Retire(f.number)
	}
	if a.options.Progress != nil {
		a.options.Progress(int(f.number))
	}
}
