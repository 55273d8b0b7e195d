package report

import (
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/results"
)

// SolutionLayout is that of `solve`.
func SolutionLayout(found *results.Solution, plots *results.Plots) []*section {
	return []*section{{Sheet: OfSolve(found), charts: modelCharts(plots)}}
}

// ComparisonLayout is that of `compare`.
func ComparisonLayout(found *results.Comparison, _ *results.Plots) []*section {
	sheet := OfComparison(found)
	sheet.Tables = append(sheet.Tables, allocatorLossTable(found))
	return []*section{{Sheet: sheet, charts: comparisonCharts(found)}}
}

// BaselinesLayout is that of `baselines`.
func BaselinesLayout(found *results.Baselines, _ *results.Plots) []*section {
	sheet := OfBaselines(found)
	sheet.Tables, sheet.Notes = append(sheet.Tables[:1], schemeGroupTable(found, found.Order...)...), append(sheet.Notes, misses(found)...)
	return []*section{{Sheet: sheet, charts: baselineCharts(found)}}
}

// SweepLayout is that of `sweep`.
func SweepLayout(found *results.Sweep, _ *results.Plots) []*section {
	return []*section{{Sheet: OfSweep(found), charts: sweepCharts(found)}}
}

// RunLayout is that of a run in a folder. The story is nil for one that was not told as it went.
func RunLayout(dir string, told *history.Story, simulate history.Simulator) Layout[results.Summary] {
	return func(r *results.Summary, plots *results.Plots) []*section {
		return tellRun(dir, *r, plots, told, simulate)
	}
}
