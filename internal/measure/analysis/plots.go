package analysis

import (
	"math"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

const (
	mostTrajectories, trajectoryPoints, trajectoryNewcomers = 4, 2000, 200
	deficitBins, transferBins                               = 1 << 14, 120
)

// plotter gathers the deficits and transfers that a report draws.
type plotter struct {
	ignoring
	trajectories []results.Trajectory
	// typical is the equilibrium to draw beside the run's deficits, or nil.
	typical *mechanism.Solution
	lattice mechanism.Lattice
	// Trajectories have a point every stride frames, from the first to the last.
	first, last, stride wire.Block
	deficits, transfers *Binner
}

func newPlotter(b *blueprint.Model, typical *mechanism.Solution) *plotter {
	// A plot of more lifetimes than these is too dense to read, but a script is followed to its end.
	const lifetimes, fewestFrames = 8, 200
	last := b.Measured()
	if len(b.Events) == 0 {
		last = wire.Block(min(float64(last), max(math.Round(lifetimes/(1-b.Stay)), fewestFrames)))
	}
	p := &plotter{
		typical: typical, lattice: b.Lattice, first: b.Warmup + 1, last: b.Warmup + last,
		stride:   (last + trajectoryPoints - 1) / trajectoryPoints,
		deficits: NewBinner(1, deficitBins), transfers: NewTransferBinner(),
	}
	for device := range min(mostTrajectories, max(b.Census.Known, b.Census.Peak)) {
		p.trajectories = append(p.trajectories, results.Trajectory{Device: device + 1})
	}
	return p
}

// NewTransferBinner bins transfers as a run does.
func NewTransferBinner() *Binner { return NewBinner(1./1024, transferBins) }

func (p *plotter) addRow(r *row) {
	p.deficits.Add(float64(r.before), 1)
	p.transfers.Add(r.transfer, 1)
	if int(r.device) > len(p.trajectories) || r.frame > p.last {
		return
	}
	t := &p.trajectories[r.device-1]
	point := results.XY{float64(r.frame), p.lattice.Blocks(r.before)}
	if (r.frame-p.first)%p.stride == 0 {
		t.Points = append(t.Points, point)
	}
	if r.newLife && r.life > 0 && len(t.Newcomers) < trajectoryNewcomers {
		t.Newcomers = append(t.Newcomers, point)
	}
}

func (p *plotter) fill(result *Result) {
	plots := &result.Plots
	plots.Trajectories, plots.Deficits = p.trajectories, new(p.deficits.Histogram(float64(p.lattice.Block)))
	if p.typical != nil {
		plots.Equilibrium, plots.Transfers = Equilibrium(p.typical, p.lattice), new(p.transfers.Histogram(1))
	}
}

// Equilibrium bins the model's law of deficits as a run's is binned.
func Equilibrium(solution *mechanism.Solution, lattice mechanism.Lattice) *results.Histogram {
	const invisible = 1e-12
	bins := NewBinner(1, deficitBins)
	for point := range solution.Points() {
		if point.Share > invisible {
			bins.Add(float64(point.Deficit), point.Share)
		}
	}
	return new(bins.Histogram(float64(lattice.Block)))
}
