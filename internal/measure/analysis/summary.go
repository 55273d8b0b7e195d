package analysis

import (
	"cmp"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// Finish closes the analysis. The caller fills in what packets cannot tell:
// name, engine, link, timing, versions, warnings and missed bounds. The plots are nil unless asked for.
func (a *Analysis) Finish() (*results.Summary, *results.Plots, error) {
	b := a.b
	a.join()
	if a.ended {
		a.closeThrough(a.last)
	}
	measured := max(a.done, b.Warmup) - b.Warmup
	a.viewers.worstDevices.Frames = measured
	a.writeOut(a.roster.Present()...)
	if err := cmp.Or(a.err, a.table.flush(), a.ledger.failure(), a.viewers.err); err != nil {
		return nil, nil, err
	}
	s := &results.Summary{
		Format: results.Format, Complete: a.ended && a.done == a.last,
		Clock: string(b.Clock), Allocator: b.Allocator, Code: b.Coding().Name, Rule: string(b.Rule), Seed: b.Seed,
		Warmup: int(b.Warmup), Frames: int(measured), Settled: new(b.Settled(blueprint.Window{Warmup: b.Warmup, Frames: measured})), Target: b.Target(),
		CorruptBlocks: a.checks.corrupt, Digest: a.table.sum(), Warnings: []string{},
	}
	a.tally.fill(s)
	a.viewers.fill(s)
	plots := a.plots.finish(a.typical)
	a.cell.fill(s, plots)
	s.Alone.Estimated = a.loners.estimated()
	s.Fidelity = a.fidelity(s.Complete)
	return s, plots, nil
}
