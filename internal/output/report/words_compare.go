package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
)

// OfComparison describes a comparison of allocators.
func OfComparison(c *results.Comparison) *Sheet {
	frames := count(c.Frames, "frame") + either(c.Warmup > 0, fmt.Sprintf(" after %d of warm-up", c.Warmup), "")
	s := &Sheet{
		Title:    title(c.Command, c.Name, count(c.Seeds, "paired seed"), frames, c.Engine),
		Verdict:  comparisonVerdict(c),
		Good:     true,
		Tables:   slices.Concat([]Table{allocatorTable(c)}, differenceTable(c), comparedGroupTable(c)),
		Warnings: c.Warnings,
	}
	for _, name := range c.Order {
		if c.Allocators[name].B2DPerBlock != nil && !sameTraffic(c, name) {
			s.Notes = append(s.Notes,
				fmt.Sprintf("%s is not ranked, since it was sent %.2f times the B2D chunks of %s.",
					name, trafficRatio(c, name), c.Order[0]))
		}
	}
	alone, compared := c.Allocators[node.None]
	if compared && alone.DeliveryRatio.Mean < c.Target && sameTraffic(c, node.None) {
		s.Notes = append(s.Notes, "The allocator none shares nothing and gets too few chunks to play the stream alone; "+
			"`d2dlab baselines` finds what streaming without sharing needs.")
	}
	if c.DeficitCap != nil && len(c.Order) > 1 {
		s.KeyNotes = append(s.KeyNotes, fmt.Sprintf("The value errors are too small, since a device that lags by %g blocks "+
			"does not count further losses; to count them, set qoe.deficit_cap: none.", *c.DeficitCap))
	}
	s.takeNotes(c.Notes, c.KeyNotes)
	s.fidelityOfRuns(c.Fidelity)
	if unsettled(c.Settled) {
		s.noteUnsettled("costs and value errors", c.ToSettle)
	}
	return s
}

// trafficRatio is an allocator's B2D chunks over those of the one that it is compared with.
func trafficRatio(c *results.Comparison, name string) float64 {
	own, base := c.Allocators[name].B2DPerBlock.Mean, c.Allocators[c.Order[0]].B2DPerBlock.Mean
	if own == base {
		return 1
	}
	return own / base
}

// sameTraffic reports whether an allocator can be ranked. More chunks would buy it delivery that says nothing
// of how it shares.
func sameTraffic(c *results.Comparison, name string) bool {
	const tolerance = 0.001
	if c.Allocators[name].B2DPerBlock == nil {
		// The comparison is from before traffic was recorded. Only none can have been sent more.
		return allocator.Of(name).Shares()
	}
	return math.Abs(trafficRatio(c, name)-1) <= tolerance
}

func comparisonVerdict(c *results.Comparison) string {
	ranked := slices.DeleteFunc(slices.Clone(c.Order[1:]), func(name string) bool { return !sameTraffic(c, name) })
	if len(ranked) == 0 {
		return "No allocator was sent the same B2D traffic as " + c.Order[0] + ", so there is nothing to rank."
	}
	if alike := doAsTheFirst(c, ranked); len(alike) > 1 && len(alike) == len(sharing(ranked)) {
		return fmt.Sprintf("No allocator is ahead: %s deliver just what %s does, %s.%s", inAList(alike), c.Order[0],
			interval(c.Allocators[c.Order[0]].DeliveryRatio), groupsLeftBehind(c, c.Order[0]))
	}
	first := c.Order[0]
	best, rivals := leader(ranked, func(name string) results.Estimate { return lossAgainstTheFirst(c, name) })
	against := lossAgainstTheFirst(c, best)
	lead, ahead := "Against "+first+", "+best+" ", best
	switch {
	case against.Mean > against.CI95:
		ahead = first
		if len(ranked) > 1 {
			lead = first + " delivers most. The next is " + best + ", which "
		}
	case len(ranked) > 1 && -against.Mean > against.CI95:
		lead = best + " delivers most. Against " + first + ", it "
	case len(ranked) > 1:
		return tieVerdict(c, ranked)
	}
	return lead + pairedDelivery(c, best) + "." + costInWords(c, best) + rivals + groupsLeftBehind(c, ahead)
}

// tieVerdict names those that are level with the first allocator, and the best of those behind it.
func tieVerdict(c *results.Comparison, ranked []string) string {
	loss := func(name string) results.Estimate { return lossAgainstTheFirst(c, name) }
	var level, behind []string
	for _, name := range ranked {
		if loss(name).Mean > loss(name).CI95 {
			behind = append(behind, name)
		} else {
			level = append(level, name)
		}
	}
	text := inAList(level) + either(len(level) > 1, " deliver", " delivers") + " as much as " + c.Order[0] + ", within the intervals."
	if len(behind) > 0 {
		next, _ := leader(behind, loss)
		text += " The next is " + next + ", which " + pairedDelivery(c, next) + "." + costInWords(c, next)
	}
	return text + groupsLeftBehind(c, c.Order[0])
}

// lossAgainstTheFirst is how much less an allocator delivers.
func lossAgainstTheFirst(c *results.Comparison, name string) results.Estimate {
	own := c.Allocators[name]
	if d := own.DeliveryDifference; d != nil {
		return results.Estimate{Mean: -d.Mean, CI95: d.CI95}
	}
	// The comparison is from before seeds were paired for this.
	first := c.Allocators[c.Order[0]].DeliveryRatio
	return results.Estimate{Mean: first.Mean - own.DeliveryRatio.Mean, CI95: first.CI95 + own.DeliveryRatio.CI95}
}

// costInWords gives an allocator's value error with the lifetime, since that decides its size.
func costInWords(c *results.Comparison, name string) string {
	e := c.Allocators[name].ValueError
	if e == nil || c.DeficitCap != nil {
		return ""
	}
	return " " + pairedCost(*e) + forLifetime(c) + either(unsettled(c.Settled), ", but that has not settled.", ".")
}

func forLifetime(c *results.Comparison) string {
	if c.MeanLifetime == 0 {
		return ""
	}
	return fmt.Sprintf(", for stays of %.0f frames on average", c.MeanLifetime)
}

// sharing leaves out an allocator that shares nothing.
func sharing(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !allocator.Of(name).Shares() })
}

// doAsTheFirst picks the allocators whose delivery and cost are those of the first on every seed.
func doAsTheFirst(c *results.Comparison, names []string) []string {
	differs := func(e *results.Estimate) bool { return e == nil || *e != results.Estimate{} }
	return slices.DeleteFunc(sharing(names), func(name string) bool {
		return differs(c.Allocators[name].DeliveryDifference) || differs(c.Allocators[name].CostDifference)
	})
}

// pairedDelivery says what an allocator delivers, beside the first.
func pairedDelivery(c *results.Comparison, name string) string {
	d := c.Allocators[name].DeliveryDifference
	switch {
	case d == nil:
		first := c.Allocators[c.Order[0]].DeliveryRatio.Mean
		return "delivers " + percent(c.Allocators[name].DeliveryRatio.Mean) + " in place of " + percent(first)
	case math.Abs(d.Mean) <= d.CI95:
		return "delivers the same, within the interval"
	}
	return fmt.Sprintf("delivers %s ± %s points %s", fixed(100*math.Abs(d.Mean), 2), fixed(100*d.CI95, 2),
		either(d.Mean > 0, "more", "less"))
}

// pairedCost puts a value error into words.
func pairedCost(e results.Estimate) string {
	if math.Abs(e.Mean) <= e.CI95 {
		return "Its viewers' cost of lost blocks differs by " + interval(e)
	}
	size := results.Estimate{Mean: math.Abs(e.Mean), CI95: e.CI95}
	return "Its viewers' cost of lost blocks is " + interval(size) + either(e.Mean < 0, " lower", " higher")
}

// differenceTable gives no table for a comparison from before differences were recorded.
func differenceTable(c *results.Comparison) []Table {
	t := Table{"The difference from " + c.Order[0] + " on the same seeds, with 95% confidence intervals:", [][]string{{
		"allocator", "delivery (points)", "mean cost" + unsettledMark(c.Settled),
	}}}
	for _, name := range c.Order[1:] {
		if a := c.Allocators[name]; a.DeliveryDifference != nil && a.CostDifference != nil {
			t.Rows = append(t.Rows, []string{name, signed(*a.DeliveryDifference, 100, 2), signed(*a.CostDifference, 1, 3)})
		}
	}
	return t.unlessEmpty()
}

// leader finds the name with the lowest figure, and has a sentence on those whose intervals overlap with its own.
func leader(names []string, figure func(string) results.Estimate) (best, rivals string) {
	best = slices.MinFunc(names, func(a, b string) int { return cmp.Compare(figure(a).Mean, figure(b).Mean) })
	level := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return name == best || figure(name).Mean-figure(name).CI95 > figure(best).Mean+figure(best).CI95
	})
	if len(level) > 0 {
		rivals = " Within the intervals, " + inAList(level) + either(len(level) > 1, " do", " does") + " as well as " + best + "."
	}
	return best, rivals
}

func allocatorTable(c *results.Comparison) Table {
	caption := "Means with 95% confidence intervals. The value error is how much more lost blocks cost viewers than under " +
		c.Order[0] + forLifetime(c) + ":"
	figures := slices.DeleteFunc(figure.HeadlinesFirst(figure.All), func(f figure.Figure) bool { return !f.Compared })
	t := Table{caption, [][]string{slices.Concat(
		[]string{"allocator"}, labels(figures), []string{"B2D sent", "value error" + unsettledMark(c.Settled), "collisions a frame"},
	)}}
	for _, name := range c.Order {
		a, sent, valueError := c.Allocators[name], "", "undefined"
		if a.B2DPerBlock != nil {
			sent = fixed(a.B2DPerBlock.Mean, 2)
		}
		if !sameTraffic(c, name) {
			valueError = "not ranked"
		} else if a.ValueError != nil {
			valueError = interval(*a.ValueError)
		}
		collisions := ratio(a.Collisions.Mean) + " ± " + ratio(a.Collisions.CI95)
		cells := perFigure(figures, func(f figure.Figure) string { return shownEstimate(f, f.OfAllocator(c, name)) })
		t.Rows = append(t.Rows, slices.Concat([]string{name}, cells, []string{sent, valueError, collisions}))
	}
	return t.withoutZeros(1)
}

func allocatorLossTable(c *results.Comparison) Table {
	t := Table{
		"Why blocks were lost, as shares of all blocks:",
		[][]string{{"allocator"}},
	}
	for _, cause := range new(results.Losses).ByCause() {
		t.Rows[0] = append(t.Rows[0], cause.Label)
	}
	for _, name := range c.Order {
		row, losses := []string{name}, c.Allocators[name].Losses
		for _, cause := range losses.ByCause() {
			row = append(row, percent(*cause.Share))
		}
		t.Rows = append(t.Rows, row)
	}
	return t.withoutZeros(1)
}
