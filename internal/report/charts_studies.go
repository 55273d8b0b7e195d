package report

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/d2dlab/d2dlab/results"
)

// estimates is a series of means, each with its interval.
type estimates struct {
	points []results.XY
	ci95   []float64
}

func (e *estimates) add(x, mean, ci95 float64) {
	e.points, e.ci95 = append(e.points, results.XY{x, mean}), append(e.ci95, ci95)
}

func (e *estimates) Len() int                         { return len(e.points) }
func (e *estimates) XY(i int) (x, y float64)          { return e.points[i][0], e.points[i][1] }
func (e *estimates) YError(i int) (low, high float64) { return e.ci95[i], e.ci95[i] }

func (c *chart) intervals(series int, e *estimates) plot.Thumbnailer {
	bars, err := plotter.NewYErrorBars(e)
	if c.err = errors.Join(c.err, err); err == nil {
		bars.Color, bars.CapWidth = palette[series%len(palette)], 8
		c.Add(bars)
	}
	return c.dots(series, e.points)
}

// nameX labels the x axis with names, slanted if they would run into one another.
func (c *chart) nameX(names []string) {
	categories(&c.X, names)
	longest := 0
	for _, name := range names {
		longest = max(longest, len(name))
	}
	if longest*len(names) > 50 {
		c.X.Tick.Label.Rotation, c.X.Tick.Label.XAlign, c.X.Tick.Label.YAlign = math.Pi/4, draw.XRight, draw.YCenter
	}
}

func comparisonCharts(found *results.Comparison) []*chart {
	var delivery, valueError estimates
	// Sharing nothing is so far off that it would flatten all the others.
	names := slices.DeleteFunc(slices.Clone(found.Order), func(name string) bool { return name == "none" })
	losses := newChart("losses", "Where blocks are lost.", "allocator", "blocks lost (%)")
	causes := new(results.Losses).ByCause()
	swatches := make([]plot.Thumbnailer, len(causes))
	for i, name := range names {
		a, x, bottom := found.Allocators[name], float64(i), 0.0
		delivery.add(x, a.DeliveryRatio.Mean, a.DeliveryRatio.CI95)
		if a.ValueError != nil {
			valueError.add(x, 100*a.ValueError.Mean, 100*a.ValueError.CI95)
		}
		for j, cause := range a.Losses.ByCause() {
			if top := bottom + 100**cause.Share; top > bottom {
				swatches[j], bottom = losses.box(x-0.3, x+0.3, bottom, top, palette[j]), top
			}
		}
	}
	for j, swatch := range swatches {
		if swatch != nil {
			losses.key(causes[j].Label, swatch)
		}
	}
	delivered := newChart("delivery", "Delivery ratio, with 95% confidence intervals.", "allocator", "delivery ratio")
	delivered.intervals(0, &delivery)
	target := delivered.line(1, []results.XY{{-0.5, found.Target}, {float64(len(names)) - 0.5, found.Target}})
	target.Color = grey
	delivered.key("target", target)
	erred := newChart("value-error", "Mean cost above that of central, with 95% confidence intervals.", "allocator", "value error (%)")
	erred.intervals(0, &valueError)
	if found.Settled != nil && !*found.Settled {
		erred.Y.Label.Text += ", not settled"
	}
	if found.DeficitCap != nil {
		erred.caption += " Under a deficit cap it says little."
	}
	charts := []*chart{delivered, erred, losses}
	for _, c := range charts {
		c.nameX(names)
		if len(names) < len(found.Order) {
			c.caption += " The allocator none is only in the tables."
		}
	}
	return charts
}

// sweepCharts puts the first axis whose values are numbers along x, or else the
// first of all, and draws a curve for each combination of the others.
func sweepCharts(found *results.Sweep) []*chart {
	if len(found.Vary) == 0 || len(found.Points) == 0 {
		return nil
	}
	along := max(slices.IndexFunc(found.Vary, func(a results.Axis) bool { xs, _ := positions(a); return len(xs) > 1 }), 0)
	axis := found.Vary[along]
	xs, unit := positions(axis)
	var charts []*chart
	for _, figure := range [][2]string{
		{"delivery_ratio", "delivery ratio"}, {"b2d_savings", "B2D savings"}, {"mean_cost", "mean cost"}, {"mean_transfer", "mean transfer"},
	} {
		c := newChart(strings.ReplaceAll(figure[0], "_", "-"), "The "+figure[1]+", with 95% confidence intervals over the seeds.", axis.Key+unit, figure[1])
		if strings.HasPrefix(figure[0], "mean_") && slices.ContainsFunc(found.Points, func(p results.Point) bool { return p.Settled != nil && !*p.Settled }) {
			c.Y.Label.Text += ", not settled"
		}
		labels, curves := sweepCurves(found, along, xs, figure[0])
		if len(labels) > len(palette)-1 {
			c.caption += fmt.Sprintf(" Only the first %d of %d curves are drawn.", len(palette)-1, len(labels))
			labels = labels[:len(palette)-1]
		}
		for i, label := range labels {
			thumbs := []plot.Thumbnailer{c.intervals(i, curves[label])}
			if xs != nil {
				sorted := slices.SortedFunc(slices.Values(curves[label].points), func(a, b results.XY) int { return slices.Compare(a[:], b[:]) })
				thumbs = append(thumbs, c.line(i, sorted))
			}
			c.key(label, thumbs...)
		}
		if xs == nil {
			c.nameX(axis.Values)
		}
		if len(labels) > 0 {
			charts = append(charts, c)
		}
	}
	return charts
}

func sweepCurves(found *results.Sweep, along int, xs []float64, figure string) (labels []string, curves map[string]*estimates) {
	curves = map[string]*estimates{}
	for _, p := range found.Points {
		e, measured := p.Figures[figure]
		if !measured || len(p.Values) != len(found.Vary) {
			continue
		}
		var others []string
		for i, value := range p.Values {
			if i != along {
				others = append(others, found.Vary[i].Key+"="+value)
			}
		}
		label, at := strings.Join(others, ", "), max(slices.Index(found.Vary[along].Values, p.Values[along]), 0)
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
		curves[label].add(x, e.Mean, ci95)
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
		if xs = append(xs, x); x != 0 {
			unit = own
		}
	}
	if unit != "" {
		unit = " (" + unit + ")"
	}
	return xs, unit
}
