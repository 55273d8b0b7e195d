// Package analysis turns the packets of a run into its rows and its summary. It
// is fed by a capture or by the simulator, and holds only the frames in progress.
//
// Rank, deficits and transfers are worked out from the packets. What devices say
// of themselves is a second opinion, for the fidelity check.
package analysis

import (
	"io"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// Options says what to produce besides the summary. Any field may be left out.
type Options struct {
	// Solution prices the reports.
	Solution *mechanism.Solution
	// Frames, Devices and Ledger take the CSV files of their names.
	Frames, Devices, Ledger io.Writer
	// Plots asks for what a report draws.
	Plots bool
	// Progress is told the number of each finished frame.
	Progress func(frame int)
}

// Analysis is the state of one run's analysis.
type Analysis struct {
	b       *blueprint.Blueprint
	roster  blueprint.Roster
	options Options

	// run is set by the Start packet, and ended by the End packet.
	run   *wire.Run
	ended bool
	// gap is set when a frame is missing altogether. Nothing after it can be used.
	gap bool
	err error

	// open holds the frames in progress, from frame done+1 on, and spare those to reuse.
	done        wire.Block
	open, spare []*frame
	// horizon is how many frames may be in progress before the oldest is closed as it is.
	horizon wire.Block

	devices    []history
	rows       []row
	byCluster  [][]int32
	decoder    *rlc.Decoder
	allocation mechanism.Allocation
	pricer     *mechanism.Pricer
	reports    []mechanism.Report

	checks  checks
	tally   tally
	table   table
	viewers *viewers
	ledger  *ledger
	plots   *plotter
}

// New starts the analysis of a run.
func New(b *blueprint.Blueprint, options Options) (*Analysis, error) {
	decoder, err := rlc.NewDecoder(b.Chunks, 0)
	if err != nil {
		return nil, err
	}
	a := &Analysis{
		b: b, roster: b.Roster(), options: options, horizon: 4, decoder: decoder,
		byCluster: make([][]int32, b.Clusters+1), allocation: b.Allocation(),
	}
	if b.Clock == blueprint.Real {
		// A device can stall this long before the harness gives up on it.
		const longestStall, most = 8 * time.Second, 400
		a.horizon += wire.Block(min(longestStall/b.Frame, most))
	}
	a.devices = make([]history, len(a.roster))
	a.tally = newTally(b, len(a.roster), options.Solution != nil)
	a.table = newTable(options.Frames, b.Lattice, options.Solution != nil)
	a.viewers = newViewers(options.Devices, b, &a.tally, len(a.roster))
	if options.Solution != nil {
		a.pricer = options.Solution.NewPricer()
	}
	if options.Ledger != nil {
		a.ledger = newLedger(options.Ledger, &a.tally, len(a.roster))
	}
	if options.Plots {
		a.plots = newPlotter(b)
	}
	return a, nil
}

// Err is the first error in the packets' identity or in writing.
func (a *Analysis) Err() error { return a.err }

// Run describes the run, once its first packet has been seen.
func (a *Analysis) Run() *wire.Run { return a.run }

// Stray counts a packet that is not d2dlab's.
func (a *Analysis) Stray() { a.checks.stray++ }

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
	var f *frame
	if last := len(a.spare) - 1; last >= 0 {
		f, a.spare = a.spare[last], a.spare[:last]
	} else {
		f = newFrame(a.b, len(a.roster))
	}
	f.reset(a.roster, a.done+wire.Block(len(a.open))+1)
	a.open = append(a.open, f)
}

func (a *Analysis) closeThrough(k wire.Block) {
	for a.done < k && !a.gap && a.err == nil {
		if len(a.open) == 0 {
			a.openNext()
		}
		f := a.open[0]
		if a.gap = f.peopled && !f.seen; a.gap {
			return
		}
		a.done++
		a.err = a.settle(f, a.done)
		a.open, a.spare = append(a.open[:0], a.open[1:]...), append(a.spare, f)
		if a.options.Progress != nil {
			a.options.Progress(int(a.done))
		}
	}
}
