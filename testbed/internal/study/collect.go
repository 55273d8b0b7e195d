package study

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// columns follow the seed in sweep.csv. Those that are not figures stay where scripts that count columns find them.
func (g *grid) columns(figures []figure.Figure) []string {
	columns := []string{"status"}
	for _, f := range figures {
		columns = append(columns, f.Key)
	}
	if g.Engine == run.Programs {
		return slices.Insert(columns, slices.Index(columns, "dropped")+1, "note", "digest")
	}
	return slices.Insert(columns, slices.Index(columns, "mean_transfer")+1, "digest", "note", "settled")
}

// collect writes the tables, the summary and the report from the runs in a folder.
// It gives an error, with the summary, if a run of the shard failed or missed a bound.
func (g *grid) collect(dir string, reused int, shard Shard) (*results.Sweep, error) {
	found := &results.Sweep{
		Heading: run.Heading("sweep", g.base), Engine: string(g.Engine), Vary: g.Vary, Seeds: g.Seeds,
		Runs: g.size(), Reused: reused, Points: []results.Point{}, Groups: g.groups(), Figures: g.ownFigures(dir),
	}
	table := figure.OfSweep(found)
	inRuns, inPoints := figure.In(table, figure.InRuns), figure.In(table, figure.InPoints)
	var header []string
	// builds holds each run's version and back end, which should be the same for all.
	builds, warnings := map[string]bool{}, &warningList{}
	for _, axis := range g.Vary {
		header = append(header, axis.Key)
	}
	columns := g.columns(inRuns)
	rows := [][]string{slices.Concat(header, []string{"seed"}, columns)}
	var failure, miss error
	var point []*part
	for index := range g.size() {
		ours, p := index%shard.Of == shard.Index-1, readPart(partPath(dir, index))
		if g.changedSince(p, index) != "" {
			// It is another shard's, or the sweep was interrupted before it was made again.
			p = nil
		}
		if p != nil {
			rows = append(rows, slices.Concat(g.values(index), []string{fmt.Sprint(g.seed(index))}, p.cells(columns, inRuns)))
		}
		switch {
		case p == nil:
		case !p.finished():
			found.Failed++
			if ours && failure == nil {
				failure = fmt.Errorf("runs failed, which sweep.csv lists and the same command tries again; the first is %s: %s",
					g.name(index), p.Error)
			}
		default:
			found.Finished++
			a := p.remarks()
			found.ToSettle = cmp.Or(found.ToSettle, a.toSettle)
			found.Unchecked = slices.Compact(slices.Sorted(slices.Values(append(found.Unchecked, a.unchecked...))))
			point, builds[a.build] = append(point, p), true
			if changed := p.Inputs.changedSince(point[0].Inputs); changed != "" && point[0].Inputs != nil {
				warnings.add(changed+" is not the same as for the first seed; run the sweep again", g.values(index))
			}
			for _, warning := range a.warnings {
				warnings.add(warning, g.values(index))
			}
			if len(a.missed) > 0 {
				found.Missed++
				if ours && miss == nil {
					miss = fmt.Errorf("%w; the first is %s: %s", run.ErrMissed, g.name(index), a.missed[0])
				}
			}
		}
		if index%g.Seeds == g.Seeds-1 && len(point) > 0 {
			found.Points, point = append(found.Points, summarise(g.values(index), point, inPoints)), nil
		}
	}
	key := g.largeChunks()
	if first, err := g.scenario(0); err == nil && g.Seeds > 1 {
		key = append(key, advice.OnSeeds(first.Model())...)
	}
	found.Notes, found.KeyNotes = advice.Notes(g.base, key, g.alikeAllocators(found.Points)...)
	found.Complete = found.Finished == found.Runs
	found.Warnings = warnings.describe(g.Vary, found.Finished)
	if len(builds) > 1 {
		found.Warnings = append(found.Warnings,
			"the runs differ in their version, link back end or private kernel: "+strings.Join(slices.Sorted(maps.Keys(builds)), ", "))
	}
	tables := folder.Tables{folder.Runs: rows, folder.Points: pointRows(header, found.Points, inPoints)}
	if err := report.Save(dir, found, report.Contents{Tables: tables}, report.SweepLayout); err != nil {
		return nil, err
	}
	return found, cmp.Or(failure, miss)
}

// ownFigures names those that the commands have reported in any finished run.
func (g *grid) ownFigures(dir string) []string {
	all := results.Figures{}
	for index := 0; g.Engine == run.Programs && index < g.size(); index++ {
		if p := readPart(partPath(dir, index)); p.finished() && len(all) < figure.MaxOwnNames {
			maps.Copy(all, p.Execution.Figures)
		}
	}
	return figure.OwnNames(all)
}

// pointRows is points.csv.
func pointRows(keys []string, points []results.Point, figures []figure.Figure) [][]string {
	rows := [][]string{slices.Concat(keys, []string{"seeds", "target", "settled"})}
	for _, f := range figures {
		rows[0] = append(rows[0], estimateColumns(f.Key)...)
	}
	for _, p := range points {
		row := slices.Concat(p.Values, folder.Cells(float64(p.Seeds), p.Target), []string{""})
		if p.Settled != nil {
			row[len(row)-1] = fmt.Sprint(*p.Settled)
		}
		for _, f := range figures {
			switch e, measured := p.Figures[f.Key]; {
			case e.CI95 != nil:
				row = append(row, folder.Cells(e.Mean, *e.CI95)...)
			case measured:
				row = append(row, folder.Cells(e.Mean)[0], "")
			default:
				row = append(row, "", "")
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func summarise(values []string, runs []*part, figures []figure.Figure) results.Point {
	first := runs[0].remarks()
	point := results.Point{
		Values: values, Seeds: len(runs), Target: first.target, Settled: first.settled,
		Figures: map[string]results.PointEstimate{},
	}
	for _, f := range figures {
		var samples []float64
		for _, p := range runs {
			if value := p.value(f); value != nil {
				samples = append(samples, *value)
			}
		}
		switch {
		case len(samples) < len(runs):
		case len(runs) == 1:
			point.Figures[f.Key] = results.PointEstimate{Mean: samples[0]}
		default:
			e := analysis.Estimate(samples)
			point.Figures[f.Key] = results.PointEstimate{Mean: e.Mean, CI95: &e.CI95}
		}
	}
	return point
}

// largeChunks tells of the largest chunks that a varied key makes, if the scenario itself has told of none.
func (g *grid) largeChunks() []string {
	largest := g.base.Model()
	if largest.OnLargeChunks() != nil {
		return nil
	}
	for axis, varied := range g.Vary {
		if !strings.HasPrefix(varied.Key, "stream") {
			continue
		}
		for _, b := range g.alongAxis(axis) {
			if b.ChunkBytes > largest.ChunkBytes {
				largest = b
			}
		}
	}
	return largest.OnLargeChunks()
}

// alikeAllocators says why, if the sweep varies the allocator and that changes nothing at any setting.
func (g *grid) alikeAllocators(points []results.Point) []string {
	axis := slices.IndexFunc(g.Vary, func(a results.Axis) bool { return a.Key == "d2d.allocator" })
	if axis < 0 || len(points) == 0 {
		return nil
	}
	bySetting := map[string]map[string]float64{}
	for _, p := range points {
		setting := fmt.Sprintf("%q", slices.Delete(slices.Clone(p.Values), axis, axis+1))
		if bySetting[setting] == nil {
			bySetting[setting] = map[string]float64{}
		}
		bySetting[setting][strings.ToLower(p.Values[axis])] = p.Figures["delivery_ratio"].Mean
	}
	for _, deliveries := range bySetting {
		if !advice.AllAlike(deliveries) {
			return nil
		}
	}
	first, err := g.scenario(0)
	if err != nil {
		return nil
	}
	return advice.Texts(advice.OnAmpleSlots(first.Model()))
}
