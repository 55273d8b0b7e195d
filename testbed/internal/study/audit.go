package study

import (
	"cmp"
	"context"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/meanfield"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Audit searches for ways to profit by cheating: in so many states of the model's equilibrium, and in
// simulation, unless the batch has no seeds.
func Audit(ctx context.Context, s *scenarios.Scenario, states int, batch Batch) (*results.Audit, error) {
	if batch.Seeds != 0 {
		if err := cmp.Or(batch.check(s, 2), batch.canPlay(s)); err != nil {
			return nil, err
		}
	}
	if batch.Seeds == 0 && batch.Jobs != 0 {
		return nil, fault.Input("--jobs is for the simulations, and --seeds 0 makes none; leave one of them out")
	}
	if states < 1 || states > MaxRuns {
		return nil, fault.Input("the number of states is %d; use 1 to %d", states, MaxRuns)
	}
	b := s.Model()
	solution, head, err := meanfield.Equilibrium("audit", s)
	if err != nil {
		return nil, err
	}
	return fill(batch, head.Command, s, func(batch Batch, dir string) (*results.Audit, error) {
		found, err := searchStates(ctx, b, solution, head, states)
		if err != nil {
			return nil, err
		}
		found.Allocator, found.Seeds, found.Played = b.Allocator, batch.Seeds, []results.PlayedCheat{}
		if batch.Seeds > 0 {
			if err := play(ctx, warmedUp(s), batch, found); err != nil {
				return nil, err
			}
		}
		return found, folder.WriteResult(dir, found, nil)
	})
}

func searchStates(
	ctx context.Context, b *blueprint.Model, solution *mechanism.Solution, head results.Heading, states int,
) (*results.Audit, error) {
	a, err := solution.Audit(ctx, states, b.Seed)
	if err != nil {
		return nil, err
	}
	found := &results.Audit{
		Heading: head, Rule: string(b.Rule), States: states, MaxGain: a.MaxGain,
		ShareGaining: a.ShareGaining, ShareFalseDeficit: a.ShareFalseDeficit, ShareHiddenChunks: a.ShareHiddenChunks,
		MinTransfer: a.MinTransfer, IndividuallyRational: a.ShareStayingOut == 0,
		ShareStayingOut: a.ShareStayingOut, MaxGainStayingOut: a.MaxGainStayingOut,
	}
	if a.Worst != nil {
		found.Worst = describe(a.Worst, b)
	}
	found.FeeTooHigh = b.EntryFee > 0 && b.EntryFee > analysis.LargestFee(b, run.Equilibria(b))
	found.IndividuallyRational = found.IndividuallyRational && !found.FeeTooHigh
	found.Truthful = a.Worst == nil && !found.FeeTooHigh
	return found, nil
}

func describe(worst *mechanism.Deviation, b *blueprint.Model) *results.Deviation {
	state := func(r mechanism.Report) results.State {
		s := results.State{Chunks: r.Chunks, Deficit: b.Lattice.Blocks(r.Deficit), Lot: 1}
		for _, other := range worst.Cluster {
			if other.Lot < r.Lot {
				s.Lot++
			}
		}
		return s
	}
	play := func(p mechanism.Play) results.Play {
		deficit := b.Lattice.Blocks(b.Lattice.Next(worst.Cluster[0].Deficit, p.Decodes))
		described := results.Play{
			Decodes: p.Decodes, Deficit: deficit, Cost: b.Cost.Of(deficit), Own: p.Own,
			Transfer: p.Transfer, Net: p.Own - p.Transfer,
		}
		if p.Report != nil {
			described.Report = new(state(*p.Report))
		}
		return described
	}
	d := &results.Deviation{Chunks: b.Chunks, Slots: b.Slots, Honest: play(worst.Honest), Deviant: play(worst.Deviant)}
	for _, r := range worst.Cluster {
		d.Cluster = append(d.Cluster, state(r))
	}
	return d
}
