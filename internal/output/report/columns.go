package report

import (
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// This file turns rows of the table of figures into columns.

// perFigure gives a cell for each figure.
func perFigure(figures []figure.Figure, cell func(figure.Figure) string) (cells []string) {
	for _, f := range figures {
		cells = append(cells, cell(f))
	}
	return cells
}

func labels(figures []figure.Figure) []string {
	return perFigure(figures, func(f figure.Figure) string { return f.Label })
}

// shown is a figure of one run, which may lack it.
func shown(f figure.Figure, value *float64) string {
	if value != nil && !f.Share {
		return fixed(*value, 2)
	}
	return optionalPercent(value)
}

// shownEstimate is a mean over seeds, with its interval.
func shownEstimate(f figure.Figure, e *results.Estimate) string {
	switch {
	case e == nil:
		return "none"
	case f.Share:
		return interval(*e)
	case f.IsOwn():
		return withInterval(e.Mean, e.CI95)
	case f.Unit != "":
		return withUnit(e.Mean, f.Unit) + " ± " + withUnit(e.CI95, f.Unit)
	}
	return amount(e.Mean) + " ± " + fixed(e.CI95, decimalsFor(e.Mean))
}

// estimateAt is the same at a point of a sweep, which has no interval if it has one seed.
func estimateAt(f figure.Figure, p results.Point) string {
	e, measured := p.Figures[f.Key]
	switch {
	case !measured:
		return "none"
	case e.CI95 != nil:
		return shownEstimate(f, &results.Estimate{Mean: e.Mean, CI95: *e.CI95})
	case f.Unit != "" || f.IsOwn():
		return ofProgram(f, e.Mean)
	}
	return either(f.Share, percent(e.Mean), amount(e.Mean))
}
