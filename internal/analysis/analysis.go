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
	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/wire"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/rlc"
)

// Options says what to produce besides the summary. Any field may be left out.
type Options struct {
	// Solution prices the reports.
	Solution *mechanism.Solution
	// Frames takes frames.csv, and Ledger takes ledger.csv.
	Frames, Ledger io.Writer
	// Plots asks for what a report draws.
	Plots bool
	// Progress is told the number of each finished frame.
	Progress func(frame int)
}

// Analysis is the state of one run's analysis.
type Analysis struct {
	b       *blueprint.Blueprint
	cast    blueprint.Cast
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

	checks checks
	tally  tally
	table  table
	ledger *ledger
	plots  *plotter
}

// New starts the analysis of a run.
func New(b *blueprint.Blueprint, options Options) (*Analysis, error) {
	decoder, err := rlc.NewDecoder(b.Chunks, 0)
	if err != nil {
		return nil, err
	}
	a := &Analysis{
		b: b, cast: b.Cast(), options: options, horizon: 4, decoder: decoder,
		byCluster: make([][]int32, b.Clusters+1), allocation: b.Allocation(nil),
	}
	if b.Clock == blueprint.Real {
		// A device can stall this long before the harness gives up on it.
		const longestStall, most = 8 * time.Second, 400
		a.horizon += wire.Block(min(longestStall/b.Frame, most))
	}
	a.devices = make([]history, len(a.cast))
	a.tally = newTally(b, len(a.cast), options.Solution != nil)
	a.table = newTable(options.Frames, b.Lattice, options.Solution != nil)
	if options.Solution != nil {
		a.pricer = options.Solution.NewPricer()
	}
	if options.Ledger != nil {
		a.ledger = newLedger(options.Ledger, &a.tally, len(a.cast))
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

// Observe takes a packet that passed a tap at a time since the start of the run.
func (a *Analysis) Observe(tap wire.Tap, at time.Duration, p *wire.Packet) {
	switch {
	case p.Kind == wire.Start:
		a.start(p.Run)
	case a.run == nil || a.ended || a.gap || a.err != nil:
	case p.Kind == wire.End:
		a.ended, a.checks.captureDrops = true, int64(p.Run.Drops)
	case p.Kind == wire.Carrier || tap.Place == wire.D2D && p.Kind == wire.Schedule:
	case !a.wellPlaced(tap, p):
		a.checks.damaged++
	case p.Kind == wire.B2DChunk:
		a.observeB2D(tap.Place, at, p)
	case tap.Place == wire.D2D:
		if f := a.frame(p.Block); f != nil {
			f.devices[tap.Number].hear(p, a.timeliness(at, p.Block+1))
		}
	default:
		a.observeMedium(wire.Cluster(tap.Number), p)
	}
}

func (a *Analysis) start(run *wire.Run) {
	switch want := a.b.Identity(); {
	case a.run != nil:
		a.err = fault.Input("the capture holds more than one run; analyze the capture.pcapng that d2dlab wrote")
	case run.Identity != want:
		a.err = fault.Input("the capture is of another scenario: it has %+v, but scenario.yaml has %+v; "+
			"put back the scenario.yaml that was written with it", run.Identity, want)
	default:
		a.run = new(*run)
	}
}

// wellPlaced checks every number that is later used as an index.
func (a *Analysis) wellPlaced(tap wire.Tap, p *wire.Packet) bool {
	devices := uint32(len(a.cast))
	if uint32(p.Device) >= devices || p.Block == 0 || p.Block > a.b.Frames+1 {
		return false
	}
	coded := len(p.Coded.Coefficients) == a.b.Chunks
	switch tap.Place {
	case wire.Uplink:
		return p.Kind == wire.B2DChunk && coded
	case wire.B2D:
		return p.Kind == wire.B2DChunk && coded && tap.Number == uint32(p.Device)
	case wire.D2D:
		return p.Kind == wire.D2DChunk && coded && tap.Number < devices
	case wire.Medium:
		return p.Kind != wire.B2DChunk && tap.Number > 0 && int(tap.Number) <= a.b.Clusters && p.Deficit == a.b.Lattice.Clamp(p.Deficit)
	}
	return false
}

// timeliness judges an arrival against the start of frame k.
func (a *Analysis) timeliness(at time.Duration, k wire.Block) timeliness {
	switch deadline := a.b.Begin(k); {
	case at >= deadline:
		return late
	case a.b.Clock == blueprint.Real && at >= deadline-a.b.Guard()/2:
		return borderline
	}
	return inTime
}

func (a *Analysis) observeB2D(place wire.Place, at time.Duration, p *wire.Packet) {
	part := &a.cast[p.Device]
	if part.In(p.Block) && !part.CutOff(p.Block) {
		a.checks.b2d.count(place == wire.Uplink)
	}
	f := a.frame(p.Block)
	switch {
	case f == nil:
		if place == wire.Uplink && part.In(p.Block) && p.Block <= a.done {
			a.checks.uncounted++
		}
	case place == wire.Uplink:
		f.devices[p.Device].b2dSent++
		f.overrun = f.overrun || a.b.Clock == blueprint.Real && at-a.b.Begin(p.Block-1) > a.b.Frame/2
	default:
		f.devices[p.Device].receive(p, a.timeliness(at, p.Block))
	}
}

func (a *Analysis) observeMedium(cluster wire.Cluster, p *wire.Packet) {
	if p.Kind == wire.Status && p.Block > a.cast[p.Device].First {
		a.observeOutcome(p)
	}
	f := a.frame(p.Block)
	if f == nil {
		return
	}
	f.overrun = f.overrun || p.Late > a.b.Guard()
	switch d := &f.devices[p.Device]; p.Kind {
	case wire.Status:
		f.seen = true
		d.cluster, d.life, d.ownDeficit = cluster, p.Life, p.Deficit
	case wire.Report:
		d.reported, d.reportedChunks, d.reportedDeficit = true, p.Chunks, p.Deficit
	case wire.D2DChunk:
		d.d2dSent++
		f.media[cluster] = append(f.media[cluster], broadcast{
			burst: burst{p.Device, p.Slot}, phase: p.Phase, start: p.At,
		})
		if p.Late > lateTimer {
			a.checks.lateTimers++
		}
	default:
	}
}

// observeOutcome closes a frame as soon as all its devices have told how it went.
func (a *Analysis) observeOutcome(p *wire.Packet) {
	k := p.Block - 1
	f := a.frame(k)
	if f == nil || f.devices[p.Device].told || !a.cast[p.Device].In(k) {
		return
	}
	f.devices[p.Device].told, f.devices[p.Device].outcome = true, p.Previous
	f.overrun = f.overrun || p.Previous.CutShort
	if f.awaited--; f.awaited == 0 {
		a.closeThrough(k)
	}
}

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
		f = newFrame(a.b, len(a.cast))
	}
	f.reset(a.cast, a.done+wire.Block(len(a.open))+1)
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
