package report

import (
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// This file shows each group's own figures in a sweep or a comparison, where the crowd's mean could hide them.

var groupsPlot = folder.Plot("group-delivery")

func deliveryOf(group string) figure.Figure { return figure.Named("delivery_ratio").OfGroup(group) }

// belowTarget leaves out a figure that is within its interval of the target.
func belowTarget(mean, ci95, target float64) bool { return mean+ci95 < target }

// aGroupMisses reports whether one does so at a point of a sweep.
func aGroupMisses(f *results.Sweep, p results.Point) bool {
	return slices.ContainsFunc(f.Groups, func(name string) bool {
		delivered := deliveryOf(name)
		e, measured := p.Figures[delivered.Key]
		return measured && belowTarget(e.Mean, halfWidth(e), p.Target)
	})
}

func sweepGroupTable(f *results.Sweep) []Table {
	t := Table{"Each group:", [][]string{slices.Concat(axisWords(f), []string{"group"}, labels(figure.PerGroup()))}}
	for _, p := range f.Points {
		for _, name := range f.Groups {
			if _, measured := p.Figures[deliveryOf(name).Key]; measured && len(p.Values) == len(f.Vary) {
				figures := perFigure(figure.OfGroups(name), func(f figure.Figure) string { return estimateAt(f, p) })
				t.Rows = append(t.Rows, slices.Concat(p.Values, []string{name}, figures))
			}
		}
	}
	if len(t.Rows) > mostPoints+1 {
		t.Caption = fmt.Sprintf("Each group, in the first %d rows; points.csv has them all:", mostPoints)
		t.Rows = t.Rows[:mostPoints+1]
	}
	return t.unlessEmpty()
}

// sweepGroupCharts draws the delivery of the first few groups. --y asks for any other.
func sweepGroupCharts(f *results.Sweep) (charts []*chart) {
	const most = 6
	for _, name := range f.Groups {
		delivered := deliveryOf(name)
		if _, measured := figure.Find(measuredFigures(f), delivered.Key); !measured || len(charts) == most {
			continue
		}
		c := sweepChart(f, usualAbscissa(f), delivered)
		// Names that differ only in their punctuation would share a file.
		if slices.ContainsFunc(charts, func(other *chart) bool { return other.name == c.name }) {
			c.name += fmt.Sprint("-", len(charts)+1)
		}
		charts = append(charts, c)
	}
	return charts
}

func comparedGroupTable(c *results.Comparison) []Table {
	t := Table{"Each group, with 95% confidence intervals:", [][]string{slices.Concat(
		[]string{"group", "allocator"}, labels(figure.PerGroup()), []string{"delivery against " + c.Order[0] + " (points)"},
	)}}
	for _, group := range c.Groups {
		name := group.Group + either(group.Seeds < c.Seeds, fmt.Sprintf(" (on %d seeds)", group.Seeds), "")
		for _, allocator := range c.Order {
			cell := func(f figure.Figure) string { return shownEstimate(f, f.OfAllocator(c, allocator)) }
			t.Rows = append(t.Rows, slices.Concat(
				[]string{name, allocator}, perFigure(figure.OfGroups(group.Group), cell),
				[]string{either(allocator == c.Order[0], "", signed(group.Allocators[allocator].DeliveryDifference, 100, 2))},
			))
		}
	}
	return t.unlessEmpty()
}

// groupsLeftBehind is a sentence on the groups that miss the target under an allocator whose mean meets it.
func groupsLeftBehind(c *results.Comparison, allocator string) string {
	var missing []string
	for _, group := range c.Groups {
		if e := group.Allocators[allocator].DeliveryRatio; belowTarget(e.Mean, e.CI95, c.Target) {
			missing = append(missing, group.Group+" gets "+percent(e.Mean))
		}
	}
	if len(missing) == 0 || c.Allocators[allocator].DeliveryRatio.Mean < c.Target {
		return ""
	}
	return " The target is met only on average: " + inAList(missing) + "."
}

// comparedGroupChart has the groups side by side, above each of these allocators.
func comparedGroupChart(found *results.Comparison, allocators []string) *chart {
	c := newChart(groupsPlot, "Each group's delivery ratio, with 95% confidence intervals.",
		"allocator", "delivery ratio (%)")
	groups := found.Groups[:min(len(found.Groups), len(marks))]
	if len(groups) < len(found.Groups) {
		c.caption += fmt.Sprintf(" Only the first %d groups are drawn.", len(groups))
	}
	const spread = 0.6
	for n, group := range groups {
		var points estimates
		aside := spread * ((float64(n)+0.5)/float64(len(groups)) - 0.5)
		for i, allocator := range allocators {
			e := group.Allocators[allocator].DeliveryRatio
			points.add(float64(i)+aside, 100*e.Mean, 100*e.CI95, group.Group+" under "+allocator+": "+interval(e))
		}
		c.key(group.Group, c.intervals(n, &points))
	}
	c.target(found.Target)
	pad(&c.Y)
	return c
}
