package report

import (
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/results"
)

// SolutionLayout arranges the report of `solve`.
func SolutionLayout(found *results.Solution, plots *results.Plots) []*Section {
	return []*Section{{Sheet: OfSolve(found), charts: modelCharts(plots)}}
}

// ComparisonLayout arranges the report of `compare`.
func ComparisonLayout(found *results.Comparison, _ *results.Plots) []*Section {
	sheet := OfComparison(found)
	sheet.Tables = append(sheet.Tables, allocatorLossTable(found))
	return []*Section{{Sheet: sheet, charts: comparisonCharts(found)}}
}

// BaselinesLayout arranges the report of `baselines`.
func BaselinesLayout(found *results.Baselines, _ *results.Plots) []*Section {
	sheet := OfBaselines(found)
	sheet.Tables, sheet.Notes = append(sheet.Tables[:1], schemeGroupTable(found, found.Order...)...), append(sheet.Notes, misses(found)...)
	return []*Section{{Sheet: sheet, charts: baselineCharts(found)}}
}

// SweepLayout arranges the report of `sweep`.
func SweepLayout(found *results.Sweep, _ *results.Plots) []*Section {
	return []*Section{{Sheet: OfSweep(found), charts: sweepCharts(found)}}
}

// RunLayout arranges the report of a run in a folder. Without a story, it makes one from frames.csv.
func RunLayout(dir string, story *history.Story, simulate history.Simulator) Layout[results.Summary] {
	return func(r *results.Summary, plots *results.Plots) []*Section {
		return tellRun(dir, *r, plots, story, simulate)
	}
}
