package analysis

import (
	"cmp"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// Result is all that an analysis finds.
type Result struct {
	// Summary lacks what packets cannot tell: name, engine, link, timing, versions, warnings and missed bounds.
	Summary *results.Summary
	// Plots is empty, and Story nil, unless they were asked for.
	Plots results.Plots
	Story *history.Story
	// ShortOfSlots is the share of blocks that were unavoidably lost although their cluster had enough chunks.
	ShortOfSlots float64
}

// Finish closes the analysis.
func (a *Analysis) Finish() (*Result, error) {
	b := a.b
	a.join()
	if a.ended {
		a.closeThrough(a.last)
	}
	measured := max(a.done, b.Warmup) - b.Warmup
	for _, m := range a.roster.Present() {
		if measured > 0 && m.In(a.done) {
			a.rows.endDevice(m, measured)
		}
	}
	if err := cmp.Or(a.err, a.rows.flush()); err != nil {
		return nil, err
	}
	complete := a.ended && a.done == a.last
	result := &Result{Summary: &results.Summary{
		Format: results.Format, Complete: complete,
		Clock: string(b.Clock), Allocator: b.Allocator, Code: b.Coding().Name, Rule: string(b.Rule), Seed: b.Seed,
		Warmup: int(b.Warmup), Frames: int(measured), Target: b.Target(),
		Settled:       new(b.Settled(blueprint.Window{Warmup: b.Warmup, Frames: measured})),
		Alone:         &results.Alone{Estimated: a.rows.baseline.estimated()},
		CorruptBlocks: a.checks.corrupt, Fidelity: a.fidelity(complete), Warnings: []string{},
	}}
	for _, c := range a.rows.consumers {
		c.fill(result)
	}
	return result, nil
}
