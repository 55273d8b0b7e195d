package analysis

import (
	"math"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/wire"
	"github.com/d2dlab/d2dlab/mechanism"
)

// Plots is what a report draws. Its size does not grow with the run.
type Plots struct {
	// Deficits is their law at the start of a frame, and Equilibrium the model's.
	Deficits     *Histogram   `json:"deficits,omitempty"`
	Equilibrium  *Histogram   `json:"equilibrium,omitempty"`
	Transfers    *Histogram   `json:"transfers,omitempty"`
	Trajectories []Trajectory `json:"trajectories,omitempty"`
	Timeline     *Timeline    `json:"timeline,omitempty"`
	// Values and Convergence are the solver's.
	Values      []Curve `json:"values,omitempty"`
	Convergence []Curve `json:"convergence,omitempty"`
}

// Trajectory is one device's deficit over the frames, thinned out in a long run.
type Trajectory struct {
	Device int     `json:"device"`
	Points []Point `json:"points"`
	// Newcomers are the first starts of new lives.
	Newcomers []Point `json:"newcomers"`
}

// Curve is a named line.
type Curve struct {
	Name   string  `json:"name"`
	Points []Point `json:"points"`
}

// Point is an x and a y: in a trajectory, a frame and a deficit.
type Point [2]float64

const (
	trajectories, trajectoryPoints, trajectoryNewcomers = 4, 2000, 200
	deficitBins, transferBins                           = 1 << 14, 120
)

type plotter struct {
	Plots
	lattice mechanism.Lattice
	// Trajectories have a point every stride frames, from the first to the last.
	first, last, stride wire.Block
	deficits, transfers *Binner
	// telling is set once the timeline shows a device giving up.
	telling bool
}

func newPlotter(b *blueprint.Blueprint) *plotter {
	// More lifetimes than these would be a thicket, but a script is followed to its end.
	const lifetimes, fewestFrames = 8, 200
	last := b.Measured()
	if len(b.Events) == 0 {
		last = wire.Block(min(float64(last), max(math.Round(lifetimes/(1-b.Stay)), fewestFrames)))
	}
	p := &plotter{
		lattice: b.Lattice, first: b.Warmup + 1, last: b.Warmup + last, stride: (last + trajectoryPoints - 1) / trajectoryPoints,
		deficits: NewBinner(1, deficitBins), transfers: NewTransferBinner(),
	}
	for device := range min(trajectories, b.Devices()) {
		p.Trajectories = append(p.Trajectories, Trajectory{Device: device + 1})
	}
	return p
}

// NewTransferBinner bins transfers as a run does.
func NewTransferBinner() *Binner { return NewBinner(1./1024, transferBins) }

func (p *plotter) add(r *row) {
	p.deficits.Add(float64(r.before), 1)
	p.transfers.Add(r.transfer, 1)
	if int(r.device) > len(p.Trajectories) || r.frame > p.last {
		return
	}
	t := &p.Trajectories[r.device-1]
	point := Point{float64(r.frame), p.lattice.Blocks(r.before)}
	if (r.frame-p.first)%p.stride == 0 {
		t.Points = append(t.Points, point)
	}
	if r.fresh && r.life > 0 && len(t.Newcomers) < trajectoryNewcomers {
		t.Newcomers = append(t.Newcomers, point)
	}
}

func (p *plotter) finish(solution *mechanism.Solution) *Plots {
	if p == nil {
		return nil
	}
	p.Deficits = new(p.deficits.Histogram(float64(p.lattice.Block)))
	if solution != nil {
		p.Equilibrium, p.Transfers = Equilibrium(solution, p.lattice), new(p.transfers.Histogram(1))
	}
	return &p.Plots
}

// Equilibrium bins the model's law of deficits as a run's is binned.
func Equilibrium(solution *mechanism.Solution, lattice mechanism.Lattice) *Histogram {
	const invisible = 1e-12
	bins := NewBinner(1, deficitBins)
	for point := range solution.Points() {
		if point.Share > invisible {
			bins.Add(float64(point.Deficit), point.Share)
		}
	}
	return new(bins.Histogram(float64(lattice.Block)))
}
