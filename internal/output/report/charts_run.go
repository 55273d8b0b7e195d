package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

var (
	valuesPlot       = folder.Plot("values")
	trajectoriesPlot = folder.Plot("trajectories")
	deficitsPlot     = folder.Plot("deficits")
	transfersPlot    = folder.Plot("transfers")
	convergencePlot  = folder.Plot("convergence")
)

// modelCharts draws whichever plots a run or the solver left.
func modelCharts(p *results.Plots) []*chart {
	var charts []*chart
	varies := func(t results.Trajectory) bool {
		return slices.ContainsFunc(t.Points, func(at results.XY) bool { return at[1] != t.Points[0][1] })
	}
	if slices.ContainsFunc(p.Trajectories, varies) {
		charts = append(charts, trajectories(p.Trajectories))
	}
	if filled(p.Deficits) || filled(p.Equilibrium) {
		charts = append(charts, deficits(p.Deficits, p.Equilibrium))
	}
	if filled(p.Transfers) {
		charts = append(charts, transfers(p.Transfers))
	}
	if len(p.Values) > 0 {
		c := newChart(valuesPlot, "The cost that a device can expect over the rest of its stay, by its deficit now.",
			"deficit (blocks)", "discounted cost")
		for i, curve := range p.Values {
			c.key(curve.Name, c.line(i, curve.Points))
			c.tipsAlong(curve.Points, func(p results.XY) string {
				return fmt.Sprintf("%s: %s at a deficit of %g", curve.Name, amount(p[1]), p[0])
			})
		}
		charts = append(charts, c)
	}
	if len(p.Convergence) > 0 {
		charts = append(charts, convergence(p.Convergence))
	}
	return charts
}

// filled is false for a figure that is constant, and so needs no plot.
func filled(h *results.Histogram) bool { return h != nil && len(h.Shares) > 1 }

func trajectories(all []results.Trajectory) *chart {
	c := newChart(trajectoriesPlot,
		"Deficits of the first devices, over their first lives. A mark shows where a newcomer takes a device's place.", "frame", "deficit (blocks)")
	for i, t := range all {
		line := c.line(i, t.Points)
		line.Width = 0.9
		c.tipsAlong(t.Points, func(p results.XY) string {
			return fmt.Sprintf("device %d, frame %.0f: a deficit of %g", t.Device, p[0], p[1])
		})
		c.key(fmt.Sprint("device ", t.Device), line, c.dots(i, t.Newcomers))
	}
	c.Y.Min = 0
	return c
}

// deficits is cumulative, since most of a crowd often sits on a single deficit.
func deficits(measured, model *results.Histogram) *chart {
	c := newChart(deficitsPlot,
		"How far devices lag behind their target at the start of a frame. The equilibrium is what the model predicts for a large crowd in the long run.",
		"deficit (blocks)", "share at or below (%)")
	for i, h := range []*results.Histogram{measured, model} {
		if !filled(h) {
			continue
		}
		const drawn, visible = 600, 0.9999
		points, sum := []results.XY{{h.Start, 0}}, 0.0
		for bin, share := range h.Shares {
			sum += share
			x := h.Start + float64(bin)*h.Width
			if last := points[len(points)-1]; sum-last[1]/100 > 1./drawn || sum > visible ||
				x-last[0] > h.Width*float64(len(h.Shares))/drawn {
				points = append(points, results.XY{x, 100 * sum})
			}
			if sum > visible {
				break
			}
		}
		line := c.line(i, points)
		line.StepStyle = plotter.PostStep
		name := []string{"measured", "equilibrium"}[i]
		c.key(name, line)
		c.tipsAlong(points, func(p results.XY) string {
			return fmt.Sprintf("%s: %s have a deficit of %s or less", name, percent(p[1]/100), amount(p[0]))
		})
	}
	c.X.Min, c.Y.Min, c.Y.Max = 0, 0, 100
	return c
}

func transfers(h *results.Histogram) *chart {
	c := newChart(transfersPlot, "How often a device's transfer in a frame had each size.",
		"transfer (units of cost)", "share (%)")
	for bin, share := range h.Shares {
		if x := h.Start + float64(bin)*h.Width; share > 0 {
			c.box(x, x+h.Width, 0, 100*share, palette[0],
				fmt.Sprintf("%s to %s: %s", amount(x), amount(x+h.Width), percent(share)))
		}
	}
	return c
}

func convergence(stages []results.Curve) *chart {
	c := newChart(convergencePlot, "How the solver converged. Residuals of zero are drawn at the limit of rounding.",
		"iteration", "residual (power of ten)")
	for i, stage := range stages {
		points := make([]results.XY, len(stage.Points))
		for j, p := range stage.Points {
			points[j] = results.XY{p[0], math.Log10(max(p[1], 1e-16))}
		}
		c.tipsAlong(points, func(p results.XY) string {
			return fmt.Sprintf("%s, iteration %.0f: %.1e", stage.Name, p[0], math.Pow(10, p[1]))
		})
		c.key(stage.Name, c.line(i, points), c.dots(i, points))
	}
	return c
}
