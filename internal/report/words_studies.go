package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/results"
)

func interval(e results.Estimate) string { return percent(e.Mean) + " ± " + percent(e.CI95) }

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
			valueError = percent(a.ValueError.Mean) + " ± " + percent(a.ValueError.CI95)
			if i > 0 && (closest == nil || a.ValueError.Mean < closest.Mean) {
				closest, s.Verdict = a.ValueError, fmt.Sprintf("%s has the least value error against central: %s%s.", name, valueError, mark)
			}
		}
		figures.Rows = append(figures.Rows, []string{name, interval(a.DeliveryRatio), interval(a.DeliveryGap), valueError, ratio(a.Collisions.Mean) + " ± " + ratio(a.Collisions.CI95)})
		row := []string{name}
		for _, cause := range a.Losses.ByCause() {
			row = append(row, percent(*cause.Share))
		}
		losses.Rows = append(losses.Rows, row)
	}
	s.Tables = []Table{figures.withoutZeros(1), losses.withoutZeros(1)}
	if c.DeficitCap != nil && len(c.Order) > 1 {
		best := slices.MaxFunc(c.Order[1:], func(a, b string) int {
			return cmp.Compare(c.Allocators[a].DeliveryRatio.Mean, c.Allocators[b].DeliveryRatio.Mean)
		})
		s.Verdict = fmt.Sprintf("Under a cap the value error says little, so go by delivery: %s has the most, %s against central's %s.",
			best, interval(c.Allocators[best].DeliveryRatio), percent(c.Allocators[c.Order[0]].DeliveryRatio.Mean))
		s.Notes = append(s.Notes, fmt.Sprintf("A device at the deficit cap of %g loses further blocks at no cost. "+
			"For a value error that counts them, set qoe.deficit_cap: none.", *c.DeficitCap))
	}
	if unsettled(c.Settled) {
		s.noteUnsettled("costs and value errors", c.ToSettle)
	}
	return s
}

// OfPlan describes a plan.
func OfPlan(f *results.Plan) *Sheet {
	s := &Sheet{Title: title(f.Command, f.Name, count(f.Seeds, "seed")), Warnings: f.Warnings, Notes: f.Notes, Verdict: "It cannot be done: " + f.Reason + "."}
	if f.Feasible {
		s.Verdict = fmt.Sprintf("Send %s per device: that meets the target of %s and saves %s.", count(*f.Send, "chunk"), goal(f.Target), percent(*f.B2DSavings))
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
