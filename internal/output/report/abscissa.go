package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/units"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// abscissa is what a sweep's plot has along x.
type abscissa struct {
	// along is the axis that each curve runs along, whose values are at xs if they are numbers.
	along int
	xs    []float64
	// measured, if set, is a figure whose values take the place of xs.
	measured *figure.Figure
	label    string
}

func byAxis(found *results.Sweep, along int) abscissa {
	axis, _ := units.OnOneAxis(found.Vary[along].Values)
	label := inWords(found.Vary[along].Key)
	if axis.Unit != "" {
		label += " (" + cmp.Or(unitWords[strings.ToLower(axis.Unit)], axis.Unit) + ")"
	}
	return abscissa{along: along, xs: axis.Positions, label: label}
}

// byFigure has each curve run along the axis that moves the figure most.
func byFigure(found *results.Sweep, f figure.Figure) abscissa {
	x, widest := abscissa{measured: &f, label: axisLabel(f)}, 0.0
	for along := range found.Vary {
		lowest, highest := map[string]float64{}, map[string]float64{}
		for _, p := range found.Points {
			curve, value := setting(found, p, along), p.Figures[f.Key].Mean
			if _, seen := lowest[curve]; !seen {
				lowest[curve], highest[curve] = value, value
			}
			lowest[curve], highest[curve] = min(lowest[curve], value), max(highest[curve], value)
			if spread := highest[curve] - lowest[curve]; spread > widest {
				x.along, widest = along, spread
			}
		}
	}
	return x
}

// usualAbscissa is the first axis whose values are numbers, or else the first of all.
func usualAbscissa(found *results.Sweep) abscissa {
	numeric := slices.IndexFunc(found.Vary, func(a results.Axis) bool {
		axis, _ := units.OnOneAxis(a.Values)
		return len(axis.Positions) > 1
	})
	return byAxis(found, max(numeric, 0))
}

// of places a point, and reports false if it lacks the figure that x shows.
func (x abscissa) of(found *results.Sweep, p results.Point) (float64, bool) {
	if x.measured != nil {
		e, measured := p.Figures[x.measured.Key]
		return scaleOf(*x.measured) * e.Mean, measured
	}
	at := max(slices.Index(found.Vary[x.along].Values, p.Values[x.along]), 0)
	if x.xs != nil {
		return x.xs[at], true
	}
	return float64(at), true
}
