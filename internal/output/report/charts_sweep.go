package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// sweepCharts puts the first axis whose values are numbers along x, or else the
// first of all, and draws a curve for each combination of the others.
func sweepCharts(found *results.Sweep) (charts []*chart) {
	if len(found.Vary) == 0 || len(found.Points) == 0 {
		return nil
	}
	along := max(slices.IndexFunc(found.Vary, func(a results.Axis) bool { xs, _ := positions(a); return len(xs) > 1 }), 0)
	for i, shown := range sweepFigures {
		first := found.Points[0].Figures[shown.Key].Mean
		// A figure that stays within its own noise is constant, and the table has it.
		varies := slices.ContainsFunc(found.Points, func(p results.Point) bool {
			e, noise := p.Figures[shown.Key], 0.0
			if e.CI95 != nil {
				noise = *e.CI95
			}
			return math.Abs(e.Mean-first) > noise
		})
		if varies || i == 0 {
			charts = append(charts, sweepChart(found, along, shown))
		}
	}
	return charts
}

func sweepChart(found *results.Sweep, along int, shown figure.Figure) *chart {
	axis := found.Vary[along]
	xs, unit := positions(axis)
	caption := "The " + shown.Label + either(found.Seeds > 1,
		fmt.Sprintf(", with 95%% confidence intervals over %d seeds.", found.Seeds), ", from one seed.")
	c := newChart(strings.ReplaceAll(shown.Key, "_", "-"), caption, inWords(axis.Key)+unit,
		shown.Label+either(shown.Share, " (%)", ""))
	if !shown.Share && slices.ContainsFunc(found.Points, func(p results.Point) bool { return unsettled(p.Settled) }) {
		c.Y.Label.Text += ", not settled"
	}
	labels, curves := sweepCurves(found, along, xs, shown)
	if len(labels) > len(marks) {
		c.caption += fmt.Sprintf(" Only the first %d of %d curves are drawn.", len(marks), len(labels))
		labels = labels[:len(marks)]
	}
	for i, label := range labels {
		thumbs := []plot.Thumbnailer{c.intervals(i, curves[label])}
		if xs != nil {
			sorted := slices.SortedFunc(slices.Values(curves[label].points), func(a, b results.XY) int {
				return slices.Compare(a[:], b[:])
			})
			thumbs = append(thumbs, c.line(i, sorted))
		}
		c.key(label, thumbs...)
	}
	target := found.Points[0].Target
	if strings.HasSuffix(shown.Key, "delivery_ratio") && target > 0 &&
		!slices.ContainsFunc(found.Points, func(p results.Point) bool { return p.Target != target }) {
		c.target(target)
	}
	pad(&c.Y)
	if xs == nil {
		c.nameX(axis.Values)
		return c
	}
	pad(&c.X)
	if slices.Max(xs)-slices.Min(xs) >= 1 && !slices.ContainsFunc(xs, func(x float64) bool { return x != math.Trunc(x) }) {
		c.X.Tick.Marker = plot.TickerFunc(wholeTicks)
	}
	return c
}

func sweepCurves(
	found *results.Sweep, along int, xs []float64, shown figure.Figure,
) (labels []string, curves map[string]*estimates) {
	curves, scale := map[string]*estimates{}, 1.0
	if shown.Share {
		scale = 100
	}
	for _, p := range found.Points {
		e, measured := p.Figures[shown.Key]
		if !measured || len(p.Values) != len(found.Vary) {
			continue
		}
		label, at := setting(found, p, along), max(slices.Index(found.Vary[along].Values, p.Values[along]), 0)
		if curves[label] == nil {
			labels, curves[label] = append(labels, label), &estimates{}
		}
		x, ci95 := float64(at), 0.0
		if xs != nil {
			x = xs[at]
		}
		if e.CI95 != nil {
			ci95 = *e.CI95
		}
		curves[label].add(x, scale*e.Mean, scale*ci95, setting(found, p, -1)+": "+estimateAt(shown, p))
	}
	return labels, curves
}

// positions reads an axis as numbers, if all its values are that with one unit.
func positions(axis results.Axis) (xs []float64, unit string) {
	for _, value := range axis.Values {
		digits := strings.TrimRight(value, "abcdefghijklmnopqrstuvwxyz% ")
		x, err := strconv.ParseFloat(digits, 64)
		own := strings.TrimSpace(value[len(digits):])
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) || own != unit && unit != "" && x != 0 {
			return nil, ""
		}
		xs = append(xs, x)
		if x != 0 {
			unit = own
		}
	}
	if unit != "" {
		unit = " (" + unit + ")"
	}
	return xs, unit
}
