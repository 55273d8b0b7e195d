package report

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/d2dlab/d2dlab/results"
)

// modelCharts draws whichever plots a run or the solver left.
func modelCharts(p *results.Plots) []*chart {
	var charts []*chart
	if len(p.Trajectories) > 0 && len(p.Trajectories[0].Points) > 0 {
		charts = append(charts, trajectories(p.Trajectories))
	}
	if filled(p.Deficits) || filled(p.Equilibrium) {
		charts = append(charts, deficits(p.Deficits, p.Equilibrium))
	}
	if filled(p.Transfers) {
		charts = append(charts, transfers(p.Transfers))
	}
	if p.Timeline != nil {
		charts = append(charts, timeline(p.Timeline))
	}
	if len(p.Values) > 0 {
		c := newChart("values", "The value functions, by a device's own deficit.", "deficit (blocks)", "discounted cost")
		for i, curve := range p.Values {
			c.key(curve.Name, c.line(i, curve.Points))
		}
		charts = append(charts, c)
	}
	if len(p.Convergence) > 0 {
		charts = append(charts, convergence(p.Convergence))
	}
	return charts
}

func filled(h *results.Histogram) bool { return h != nil && len(h.Shares) > 0 }

func trajectories(all []results.Trajectory) *chart {
	c := newChart("trajectories", "Deficits of the first devices, over their first lives. A mark shows where a newcomer takes a device's place.", "frame", "deficit (blocks)")
	for i, t := range all {
		line := c.line(i, t.Points)
		line.Dashes, line.Width = nil, 0.9
		c.key(fmt.Sprint("device ", t.Device), line, c.dots(i, t.Newcomers))
	}
	c.Y.Min = 0
	return c
}

// deficits is cumulative, since most of a crowd often sits on a single deficit.
func deficits(measured, model *results.Histogram) *chart {
	c := newChart("deficits", "The distribution of deficits at the start of a frame.", "deficit (blocks)", "share at or below")
	for i, h := range []*results.Histogram{measured, model} {
		if !filled(h) {
			continue
		}
		const drawn, visible = 600, 0.9999
		points, sum := []results.XY{{h.Start, 0}}, 0.0
		for bin, share := range h.Shares {
			sum += share
			x := h.Start + float64(bin)*h.Width
			if last := points[len(points)-1]; sum-last[1] > 1./drawn || sum > visible || x-last[0] > h.Width*float64(len(h.Shares))/drawn {
				points = append(points, results.XY{x, sum})
			}
			if sum > visible {
				break
			}
		}
		line := c.line(i, points)
		line.StepStyle = plotter.PostStep
		c.key([]string{"measured", "mean-field equilibrium under Algorithm 1"}[i], line)
	}
	c.X.Min, c.Y.Min, c.Y.Max = 0, 0, 1
	return c
}

func transfers(h *results.Histogram) *chart {
	c := newChart("transfers", "The distribution of a frame's transfer.", "transfer (units of cost)", "share of device-frames")
	for bin, share := range h.Shares {
		if x := h.Start + float64(bin)*h.Width; share > 0 {
			c.box(x, x+h.Width, 0, share, palette[0])
		}
	}
	if len(h.Shares) == 1 {
		c.X.Min, c.X.Max = h.Start-20*h.Width, h.Start+21*h.Width
	}
	return c
}

func convergence(stages []results.Curve) *chart {
	c := newChart("convergence", "How the solver converged. Residuals of zero are drawn at the limit of rounding.", "iteration", "residual (power of ten)")
	for i, stage := range stages {
		points := make([]results.XY, len(stage.Points))
		for j, p := range stage.Points {
			points[j] = results.XY{p[0], math.Log10(max(p[1], 1e-16))}
		}
		c.key(stage.Name, c.line(i, points), c.dots(i, points))
	}
	return c
}

func timeline(t *results.Timeline) *chart {
	c := newChart("timeline",
		fmt.Sprintf("Cluster %d in frame %d. Thin bars are back-offs and tall ones broadcasts. Each device has its B2D chunks e and deficit d.", t.Cluster, t.Frame),
		"time into the frame (ms)", "device")
	phases := []struct {
		label string
		fill  color.Color
	}{{"1: cannot finish", palette[4]}, {"2: has spare chunks", palette[0]}, {"3: gives up", palette[3]}, {"recodes", palette[2]}}
	swatches := make([]plot.Thumbnailer, len(phases))
	var names []string
	var collided []results.XY
	for i := range t.Lanes {
		lane, y := t.Lanes[len(t.Lanes)-1-i], float64(i)
		outcome := "lost"
		if lane.Decoded {
			outcome = "decoded"
		}
		names = append(names, fmt.Sprintf("%d: e=%d d=%g %s", lane.Device, lane.Chunks, lane.Deficit, outcome))
		for _, span := range lane.Spans {
			half, phase := 0.07, min(max(int(span.Phase), 1), len(phases))-1
			if span.Sent {
				half = 0.33
			}
			swatches[phase] = c.box(span.From, span.To, y-half, y+half, phases[phase].fill)
			if span.Collided {
				collided = append(collided, results.XY{(span.From + span.To) / 2, y})
			}
		}
	}
	for phase, swatch := range swatches {
		if swatch != nil {
			c.key(phases[phase].label, swatch)
		}
	}
	if len(collided) > 0 {
		crosses := c.dots(3, collided)
		crosses.Color, crosses.Radius = color.Black, 4
		c.key("collided", crosses)
	}
	categories(&c.Y, names)
	c.Y.Tick.Length = 3
	return c
}
