package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/results"
)

func interval(e results.Estimate) string { return ratio(e.Mean) + " ± " + ratio(e.CI95) }

// OfComparison describes a comparison of allocators.
func OfComparison(c *results.Comparison) *Sheet {
	s := &Sheet{Title: title(c.Command, c.Name, count(c.Seeds, "paired seed"), count(c.Frames, "frame")+either(c.Warmup > 0, fmt.Sprintf(" after %d of warm-up", c.Warmup), ""), c.Engine), Warnings: c.Warnings, Notes: slices.Clone(c.Notes), Good: true}
	mark := either(unsettled(c.Settled), " (not settled)", "")
	figures := Table{"Means with 95% confidence intervals:", [][]string{{"allocator", "delivery ratio", "delivery gap", "value error" + mark, "collisions a frame"}}}
	losses := Table{"Where blocks are lost, as shares of all blocks:", [][]string{{"allocator"}}}
	for _, cause := range new(results.Losses).ByCause() {
		losses.Rows[0] = append(losses.Rows[0], cause.Label)
	}
	var closest *results.Estimate
	s.Verdict = "There is no value error to compare."
	for i, name := range c.Order {
		a, valueError := c.Allocators[name], "undefined"
		if a.ValueError != nil {
			valueError = finePercent(a.ValueError.Mean) + " ± " + finePercent(a.ValueError.CI95)
			if i > 0 && (closest == nil || a.ValueError.Mean < closest.Mean) {
				closest, s.Verdict = a.ValueError, fmt.Sprintf("%s has the least value error against central: %s%s.", name, valueError, mark)
			}
		}
		figures.Rows = append(figures.Rows, []string{name, interval(a.DeliveryRatio), interval(a.DeliveryGap), valueError, interval(a.Collisions)})
		row := []string{name}
		for _, cause := range a.Losses.ByCause() {
			row = append(row, finePercent(*cause.Share))
		}
		losses.Rows = append(losses.Rows, row)
	}
	s.Tables = []Table{figures, losses}
	if c.DeficitCap != nil && len(c.Order) > 1 {
		best := slices.MaxFunc(c.Order[1:], func(a, b string) int {
			return cmp.Compare(c.Allocators[a].DeliveryRatio.Mean, c.Allocators[b].DeliveryRatio.Mean)
		})
		s.Verdict = fmt.Sprintf("Under a cap the value error says little, so go by delivery: %s has the most, %s against central's %s.",
			best, interval(c.Allocators[best].DeliveryRatio), ratio(c.Allocators[c.Order[0]].DeliveryRatio.Mean))
		s.Notes = append(s.Notes, fmt.Sprintf("A device at the deficit cap of %g loses further blocks at no cost. "+
			"For a value error that counts them, set qoe.deficit_cap: none.", *c.DeficitCap))
	}
	if unsettled(c.Settled) {
		s.noteUnsettled("costs and value errors")
	}
	return s
}

// OfSweep describes a sweep, with its first points.
func OfSweep(f *results.Sweep) *Sheet {
	s := &Sheet{
		Title: title(f.Command, f.Name, count(f.Seeds, "seed"), f.Engine), Warnings: f.Warnings, Notes: slices.Clone(f.Notes), Good: f.Complete && f.Missed == 0,
		Verdict: fmt.Sprintf("%d of %s finished", f.Finished, count(f.Runs, "run")),
	}
	for _, part := range []struct {
		n    int
		what string
	}{{f.Reused, "were already there"}, {f.Failed, "failed"}, {f.Missed, "missed a bound"}} {
		if part.n > 0 {
			s.Verdict += fmt.Sprintf(", %d %s", part.n, part.what)
		}
	}
	s.Verdict += "."
	const shown = 50
	t := Table{either(len(f.Points) > shown, fmt.Sprintf("The first %d points; sweep.csv has all runs:", shown), "Means with 95% confidence intervals:"), [][]string{nil}}
	for _, axis := range f.Vary {
		t.Rows[0] = append(t.Rows[0], axis.Key)
	}
	t.Rows[0] = append(t.Rows[0], "seeds", "delivery ratio", "worst device", "B2D savings", "mean cost", "mean transfer", "")
	for _, p := range f.Points[:min(len(f.Points), shown)] {
		row := append(slices.Clone(p.Values), fmt.Sprint(p.Seeds))
		for _, key := range []string{"delivery_ratio", "worst_delivery_ratio", "b2d_savings", "mean_cost", "mean_transfer"} {
			e, measured := p.Figures[key]
			cell := either(measured, amount(e.Mean), "none")
			if e.CI95 != nil {
				cell += " ± " + amount(*e.CI95)
			}
			row = append(row, cell)
		}
		t.Rows = append(t.Rows, append(row, either(unsettled(p.Settled), "not settled", "")))
	}
	s.Tables = []Table{t}
	if slices.ContainsFunc(f.Points, func(p results.Point) bool { return unsettled(p.Settled) }) {
		s.noteUnsettled("costs and transfers")
	}
	return s
}

// OfPlan describes a plan.
func OfPlan(f *results.Plan) *Sheet {
	s := &Sheet{Title: title(f.Command, f.Name, count(f.Seeds, "seed")), Warnings: f.Warnings, Notes: f.Notes, Verdict: "It cannot be done: " + f.Reason + "."}
	if f.Feasible {
		s.Verdict = fmt.Sprintf("Send %s per device: that meets the target of %g and saves %s.", count(*f.Send, "chunk"), f.Target, percent(*f.B2DSavings))
	}
	t := Table{"What was tried, with 95% confidence intervals:", [][]string{{"send", "delivery ratio", "meets the target"}}}
	for _, trial := range f.Trials {
		t.Rows = append(t.Rows, []string{fmt.Sprint(trial.Send), interval(trial.DeliveryRatio), either(trial.Meets, "yes", "no")})
	}
	s.Tables = []Table{t}
	return s
}

// OfJob describes a sweep that is ready for Slurm. quote makes a path safe to paste.
func OfJob(f *results.SlurmJob, dir string, quote func(string) string) *Sheet {
	s := &Sheet{Title: title(f.Command, f.Name, count(f.Runs, "run"), count(f.Shards, "shard")), Verdict: "The job array is ready.", Warnings: f.Warnings}
	s.fact("submit it", "sbatch --wait "+quote(f.Script), "")
	s.fact("then merge", "d2dlab merge "+quote(dir), "")
	return s
}

// OfDoctor describes a machine.
func OfDoctor(f *results.Doctor) *Sheet {
	s := &Sheet{
		Title:   title(f.Command, "", f.Kernel, "d2dlab "+f.Version),
		Verdict: either(f.CanRun, "This machine can emulate.", "This machine can simulate and solve, but not emulate."),
	}
	for _, c := range f.Checks {
		s.fact(c.Name, either(c.OK, "yes", "no"), c.Detail)
	}
	return s
}
