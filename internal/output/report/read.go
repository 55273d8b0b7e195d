package report

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

func read(dir string, o Options) ([]*section, error) {
	head, err := results.ReadHeading(dir)
	if err != nil {
		return nil, err
	}
	if o.Axes != (Axes{}) && head.Command != "sweep" {
		return nil, fmt.Errorf("--x and --y are for a sweep, and %s holds the result of `%s`",
			dir, cmp.Or(head.Command, "run"))
	}
	switch head.Command {
	case "":
		return readRun(dir, o.Simulate)
	case "solve":
		plots, err := results.ReadPlots(dir)
		if err != nil {
			return nil, err
		}
		return alone(dir, results.ReadSolution, OfSolve, func(*results.Solution) []*chart { return modelCharts(plots) })
	case "compare":
		return alone(dir, results.ReadComparison, OfComparison, comparisonCharts)
	case "exec":
		plots, err := results.ReadPlots(dir)
		if errors.Is(err, fs.ErrNotExist) {
			// The result is from before exec had plots.
			plots = &results.Plots{}
		} else if err != nil {
			return nil, err
		}
		found, err := results.ReadExecution(dir)
		if err != nil {
			return nil, err
		}
		return executionSections(found, plots), nil
	case "baselines":
		return alone(dir, results.ReadBaselines, OfBaselines, baselineCharts)
	case "sweep":
		found, err := readSweep(dir)
		if err != nil {
			return nil, err
		}
		asked, err := askedChart(found, o.Axes)
		return []*section{{Sheet: OfSweep(found), charts: append([]*chart{asked}, sweepCharts(found)...)}}, err
	}
	return nil, fmt.Errorf("`d2dlab %s` has no report; its whole result is in %s",
		head.Command, filepath.Join(dir, folder.Summary))
}

// alone shows a document that holds all that its charts need.
func alone[T any](
	dir string, read func(string) (*T, error), words func(*T) *Sheet, charts func(*T) []*chart,
) ([]*section, error) {
	found, err := read(dir)
	if err != nil {
		return nil, err
	}
	return []*section{{Sheet: words(found), charts: charts(found)}}, nil
}

// readSweep takes the target from the scenario, for a sweep whose points lack it.
func readSweep(dir string) (*results.Sweep, error) {
	found, err := results.ReadSweep(dir)
	if err != nil || len(found.Points) == 0 || found.Points[0].Target > 0 ||
		slices.ContainsFunc(found.Vary, func(a results.Axis) bool { return strings.HasPrefix(a.Key, "qoe") }) {
		return found, err
	}
	if s, err := scenarios.Load(filepath.Join(dir, folder.Scenario)); err == nil {
		for i := range found.Points {
			found.Points[i].Target = s.Model().Target()
		}
	}
	return found, nil
}

func readRun(dir string, simulate history.Simulator) ([]*section, error) {
	r, errSummary := results.Read(dir)
	plots, errPlots := results.ReadPlots(dir)
	if err := cmp.Or(errSummary, errPlots); err != nil {
		return nil, err
	}
	told, err := folder.ReadJSON[history.Story](filepath.Join(dir, folder.History))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		told, err = storyFromTable(dir, r)
	case err != nil:
	case !told.Whole():
		err = errors.New(folder.History + " is damaged")
	case !r.Complete && told.Stride > 1 && len(told.Columns) < 20:
		// Its columns were sized for a far longer run.
		finer, _ := storyFromTable(dir, r)
		told = cmp.Or(finer, told)
	}
	if err != nil && r.DeviceFrames > 0 {
		r.Notes = append(r.Notes,
			"This report cannot show the frames and devices one by one: "+
				strings.ReplaceAll(err.Error(), dir+string(filepath.Separator), "")+".")
	}
	if err != nil {
		told = nil
	}
	if told != nil && simulate != nil {
		findEffects(dir, r, told, simulate)
	}
	return runSections(r, plots, told), nil
}

// findEffects is for a story that was told without them. The report stands even if they cannot be found.
func findEffects(dir string, r *results.Summary, told *history.Story, simulate history.Simulator) {
	if len(told.Stretches) == 1 {
		return
	}
	s, err := scenarios.Load(filepath.Join(dir, folder.Scenario))
	if err == nil {
		err = told.FindEffects(s.Model(), simulate)
	}
	if err != nil {
		r.Notes = append(r.Notes,
			"This report cannot say what each event caused: "+strings.ReplaceAll(err.Error(),
				dir+string(filepath.Separator), "")+".")
	}
}

func storyFromTable(dir string, r *results.Summary) (*history.Story, error) {
	table, err := os.Open(filepath.Join(dir, folder.Frames))
	if err != nil {
		return nil, errors.New("the folder has no frames.csv")
	}
	defer table.Close()
	s, err := scenarios.Load(filepath.Join(dir, folder.Scenario))
	if err != nil {
		return nil, err
	}
	told, err := history.FromTable(table, &s.Model().Crowd, wire.Block(r.Frames))
	if err != nil {
		return nil, fmt.Errorf("frames.csv is not as it was written (%w)", err)
	}
	if told != nil && r.StallsPerMinute == nil && told.Crowd == len(told.Devices) {
		// The summary is from before devices were judged.
		worstDevices := history.WorstDevices{Target: r.Target}
		for _, d := range told.Devices {
			worstDevices.Add(d.Number, d.Count, wire.Block(r.Frames))
		}
		worstDevices.Fill(r)
	}
	return told, nil
}
