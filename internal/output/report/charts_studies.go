package report

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

var (
	lossesPlot     = folder.Plot("losses")
	valueErrorPlot = folder.Plot("value-error")
)

// estimates is a series of means, each with its interval.
type estimates struct {
	points []results.XY
	ci95   []float64
	tips   []string
}

func (e *estimates) add(x, mean, ci95 float64, tip string) {
	e.tips = append(e.tips, tip)
	e.points, e.ci95 = append(e.points, results.XY{x, mean}), append(e.ci95, ci95)
}

func (e *estimates) Len() int                         { return len(e.points) }
func (e *estimates) XY(i int) (x, y float64)          { return e.points[i][0], e.points[i][1] }
func (e *estimates) YError(i int) (low, high float64) { return e.ci95[i], e.ci95[i] }

func (c *chart) intervals(series int, e *estimates) *plotter.Scatter {
	bars, err := plotter.NewYErrorBars(e)
	c.err = errors.Join(c.err, err)
	if err == nil && slices.ContainsFunc(e.ci95, func(half float64) bool { return half > 0 }) {
		bars.Color, bars.CapWidth = palette[series%len(palette)], 4
		bars.Width = 0.7
		c.Add(bars)
	}
	for i, p := range e.points {
		c.tipAt(p, e.tips[i])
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
	names := sharing(found.Order)
	losses := newChart(lossesPlot, "Where blocks are lost.", "allocator", "blocks lost (%)")
	causes := new(results.Losses).ByCause()
	swatches := make([]plot.Thumbnailer, len(causes))
	for i, name := range names {
		a, x, bottom := found.Allocators[name], float64(i), 0.0
		delivery.add(x, 100*a.DeliveryRatio.Mean, 100*a.DeliveryRatio.CI95, name+": "+interval(a.DeliveryRatio))
		if a.ValueError != nil {
			valueError.add(x, 100*a.ValueError.Mean, 100*a.ValueError.CI95, name+": "+interval(*a.ValueError))
		}
		for j, cause := range a.Losses.ByCause() {
			if top := bottom + 100**cause.Share; top > bottom {
				box := losses.box(x-0.3, x+0.3, bottom, top, ramp[j], name+", "+cause.Label+": "+percent(*cause.Share))
				box.LineStyle, swatches[j], bottom = outline, box, top
			}
		}
	}
	for j, swatch := range swatches {
		if swatch != nil {
			losses.key(causes[j].Label, swatch)
		}
	}
	delivered := newChart(deliveryPlot, "Delivery ratio, with 95% confidence intervals.",
		"allocator", "delivery ratio (%)")
	delivered.intervals(0, &delivery)
	delivered.target(found.Target)
	pad(&delivered.Y)
	erred := newChart(valueErrorPlot, "Mean cost above that of "+found.Order[0]+", with 95% confidence intervals.",
		"allocator", "value error (%)")
	erred.intervals(0, &valueError)
	pad(&erred.Y)
	if found.Settled != nil && !*found.Settled {
		erred.Y.Label.Text += ", not settled"
	}
	if found.DeficitCap != nil {
		erred.caption += " qoe.deficit_cap understates it."
	}
	all := []*chart{delivered, erred, losses, comparedGroupChart(found, names)}
	charts := slices.DeleteFunc(all, func(c *chart) bool { return len(c.tips) == 0 })
	for _, c := range charts {
		c.nameX(names)
		if len(names) < len(found.Order) {
			c.caption += " The allocator none is only in the tables."
		}
	}
	return charts
}
