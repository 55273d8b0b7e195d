package report

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

var baselinesPlot = folder.Plot("baselines")

func baselineCharts(f *results.Baselines) []*chart {
	c := newChart(baselinesPlot, "What each scheme delivers for its cellular traffic, with 95% confidence intervals. "+
		"Further left is cheaper.", "cellular chunks per device and block", "delivery ratio (%)")
	// A search may have tried hundreds of chunks, which would squeeze the rest against the axis.
	const beyondTheDearest = 1.25
	widest := 0.0
	for _, scheme := range f.Schemes {
		widest = max(widest, beyondTheDearest*scheme.B2DPerBlock)
	}
	// The scenario comes last, as a ring around the scheme that it may coincide with.
	for series, name := range []string{
		"coded", "binary", "uncoded", "alone", "retransmit", "multicast", "sharing_retransmit", "scenario",
	} {
		scheme, entered := f.Schemes[name]
		if !entered {
			continue
		}
		points := &estimates{}
		curve := scheme.Curve
		if len(curve) == 0 {
			delivered := results.Estimate{Mean: scheme.DeliveryRatio}
			curve = []results.SchemePoint{{B2DPerBlock: scheme.B2DPerBlock, DeliveryRatio: delivered}}
		}
		if len(scheme.Curve) == 0 && scheme.CI95 != nil {
			curve[0].DeliveryRatio.CI95 = *scheme.CI95
		}
		for _, p := range curve {
			if p.B2DPerBlock <= widest {
				points.add(p.B2DPerBlock, 100*p.DeliveryRatio.Mean, 100*p.DeliveryRatio.CI95,
					fmt.Sprintf("%s: %s with %s chunks", name, percent(p.DeliveryRatio.Mean), chunks(p.B2DPerBlock)))
			}
		}
		dots := c.intervals(series, points)
		thumbs := []plot.Thumbnailer{dots}
		switch {
		case name == "scenario":
			dots.Shape, dots.Radius, dots.Color = draw.RingGlyph{}, 5, color.Black
		case scheme.Computed:
			name += " (computed)"
		default:
			thumbs = append(thumbs, c.line(series, points.points))
		}
		c.key(name, thumbs...)
	}
	c.target(f.Target)
	pad(&c.X)
	pad(&c.Y)
	c.X.Min = 0
	return []*chart{c}
}
