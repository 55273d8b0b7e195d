package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/internal/version"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// Contenders is which allocators to compare.
type Contenders struct {
	// If Allocators is empty, those of the Usual that fit the scenario are taken.
	Allocators, Usual []string
	// Against is the one that the others are paired with. An empty one is central.
	Against string
}

// variants gives the scenario with each allocator, that of Against first, and tells of those left out.
func (c Contenders) variants(
	s *scenarios.Scenario, batch Batch,
) (all []*scenarios.Scenario, leftOut []string, err error) {
	names := c.Allocators
	if len(names) == 0 {
		names = c.Usual
	}
	for i, name := range append([]string{cmp.Or(c.Against, node.Central)}, names...) {
		variant, err := s.With("d2d.allocator="+name, "expect={}")
		if err != nil && i > 0 && len(c.Allocators) == 0 {
			leftOut = append(leftOut, fmt.Sprintf("%s is left out: %v", name, err))
			continue
		}
		if err == nil {
			err = batch.canPlay(variant)
		}
		if err != nil {
			return nil, nil, err
		}
		same := func(other *scenarios.Scenario) bool {
			return other.Model().Allocator == variant.Model().Allocator
		}
		if !slices.ContainsFunc(all, same) {
			all = append(all, variant)
		}
	}
	return all, leftOut, nil
}

// Compare runs each allocator on the same seeds.
func Compare(ctx context.Context, s *scenarios.Scenario, who Contenders, batch Batch) (*results.Comparison, error) {
	if err := batch.check(s, 2); err != nil {
		return nil, err
	}
	variants, leftOut, err := who.variants(s, batch)
	if err != nil {
		return nil, err
	}
	b := s.Model()
	c := &results.Comparison{
		Format: results.Format, Command: "compare", Version: version.String(), Name: s.Blueprint().Name,
		Engine:    string(batch.Engine),
		FirstSeed: b.Seed, Seeds: batch.Seeds, Frames: int(b.Measured()), Warmup: int(b.Warmup), Target: b.Target(),
		Allocators: map[string]results.Allocator{}, Figures: map[string]map[string]results.Estimate{},
		Warnings: append(advice.Warnings(s), leftOut...),
	}
	for _, variant := range variants {
		c.Order = append(c.Order, variant.Model().Allocator)
	}
	if len(variants)*batch.Seeds > MaxRuns {
		return nil, fault.Input("that is more than %d runs; use fewer seeds", MaxRuns)
	}
	return fill(batch, c.Command, s, func(batch Batch, dir string) (*results.Comparison, error) {
		runs, err := batch.onSeeds(ctx, variants...)
		if err != nil {
			return nil, err
		}
		sumUp(c, s, runs)
		contents := report.Contents{Tables: folder.Tables{folder.Comparison: compareTable(c)}}
		return c, report.Save(dir, c, contents, report.ComparisonLayout)
	})
}

func sumUp(c *results.Comparison, s *scenarios.Scenario, runs [][]*results.Summary) {
	b := s.Model()
	c.MeanLifetime, c.Fidelity = b.Census.Lifetime, fidelityOf(slices.Concat(runs...))
	delivered := map[string]float64{}
	c.Settled, c.ToSettle = runs[0][0].Settled, advice.ToSettle(b, b.Window()).Text
	if b.Lattice.Cap > 0 {
		c.DeficitCap = new(b.Lattice.Blocks(b.Lattice.Cap))
	}
	c.Groups = compareGroups(groupNames(b), c.Order, runs)
	for i, name := range c.Order {
		c.Allocators[name], c.Figures[name] = against(runs[0], runs[i]), map[string]results.Estimate{}
		for _, f := range comparedFigures(c) {
			if e := ifAllHave(ofGroup(f.Group, runs[i]), f.Of); e != nil {
				c.Figures[name][f.Key] = *e
			}
		}
		delivered[name] = c.Allocators[name].DeliveryRatio.Mean
		if warned := slices.IndexFunc(runs[i],
			func(r *results.Summary) bool { return len(r.Fidelity.Warnings) > 0 }); warned >= 0 {
			for _, warning := range runs[i][warned].Fidelity.Warnings {
				c.Warnings = append(c.Warnings, fmt.Sprintf("%s, seed %d: %s", name, runs[i][warned].Seed, warning))
			}
		}
	}
	var alike advice.Advice
	if advice.AllAlike(delivered) {
		alike = advice.OnAmpleSlots(b)
	}
	c.Notes, c.KeyNotes = advice.Notes(s, advice.OnSeeds(b), advice.Texts(alike)...)
}

// comparedFigures lists those of the groups, and then those of the crowd.
func comparedFigures(c *results.Comparison) (table []figure.Figure) {
	for _, g := range c.Groups {
		table = append(table, figure.OfGroups(g.Group)...)
	}
	// A comparison works out no transfers.
	return append(table, slices.DeleteFunc(figure.In(figure.All, figure.InPoints), func(f figure.Figure) bool { return f.Key == "mean_transfer" })...)
}

func clusterFrames(r *results.Summary) (sum float64) {
	for _, size := range r.ClusterSizes {
		sum += float64(size.DeviceFrames) / float64(size.Size)
	}
	return sum
}

// difference pairs the runs by their seeds.
func difference(base, runs []*results.Summary, figure func(*results.Summary) float64) *results.Estimate {
	samples := make([]float64, len(runs))
	for i := range runs {
		samples[i] = figure(runs[i]) - figure(base[i])
	}
	return new(analysis.Estimate(samples))
}

func against(base, runs []*results.Summary) results.Allocator {
	return results.Allocator{
		DeliveryDifference: difference(base, runs, delivery),
		CostDifference:     difference(base, runs, cost),
		DeliveryRatio:      over(runs, delivery),
		DeliveryGap:        over(runs, func(r *results.Summary) float64 { return r.DeliveryGap }),
		ValueError:         valueError(base, runs),
		MeanCost:           over(runs, cost),
		Collisions:         over(runs, func(r *results.Summary) float64 { return float64(r.Collisions) / clusterFrames(r) }),
		Losses:             meanLosses(runs),
		B2DPerBlock:        new(over(runs, sentPerBlock)),
		SharingGain:        sharingGain(runs),
	}
}

// valueError is a ratio of paired means. Its interval is the delta method's: that
// of each seed's residual from the ratio.
func valueError(paired, runs []*results.Summary) *results.Estimate {
	base, mean := over(paired, cost).Mean, over(runs, cost).Mean
	if base == 0 {
		if mean == 0 {
			return &results.Estimate{}
		}
		return nil
	}
	residuals := make([]float64, len(runs))
	for i := range runs {
		residuals[i] = (runs[i].MeanCost - mean/base*paired[i].MeanCost) / base
	}
	return &results.Estimate{Mean: (mean - base) / base, CI95: analysis.Estimate(residuals).CI95}
}

func compareTable(c *results.Comparison) [][]string {
	// Later causes have their columns at the end, for scripts that count columns.
	const firstCauses = 7
	var causes []string
	for _, cause := range new(results.Losses).ByCause() {
		causes = append(causes, "lost_"+cause.Key)
	}
	rows := [][]string{slices.Concat([]string{"allocator"},
		estimateColumns("delivery_ratio", "delivery_gap", "value_error", "mean_cost", "collisions"), causes[:firstCauses],
		[]string{"settled"}, estimateColumns("sharing_gain", "b2d_per_block"), causes[firstCauses:],
		estimateColumns("delivery_difference", "cost_difference"))}
	for _, name := range c.Order {
		a := c.Allocators[name]
		var lost []string
		for _, cause := range a.Losses.ByCause() {
			lost = append(lost, folder.Cells(*cause.Share)...)
		}
		rows = append(rows, slices.Concat([]string{name},
			estimateCells(&a.DeliveryRatio, &a.DeliveryGap, a.ValueError, &a.MeanCost, &a.Collisions), lost[:firstCauses],
			[]string{fmt.Sprint(*c.Settled)}, estimateCells(a.SharingGain, a.B2DPerBlock), lost[firstCauses:],
			estimateCells(a.DeliveryDifference, a.CostDifference)))
	}
	for _, f := range comparedFigures(c) {
		if slices.Contains(rows[0], f.Key) {
			continue
		}
		rows[0] = append(rows[0], estimateColumns(f.Key)...)
		for i, name := range c.Order {
			rows[i+1] = append(rows[i+1], estimateCells(f.OfAllocator(c, name))...)
		}
	}
	return rows
}
