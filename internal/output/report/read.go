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

func read(dir string, o Options) ([]*Section, error) {
	head, err := results.ReadHeading(dir)
	if err != nil {
		return nil, err
	}
	if o.Axes != (Axes{}) && head.Command != "sweep" {
		return nil, fmt.Errorf("--x and --y are for a sweep, and %s holds the result of `%s`",
			dir, cmp.Or(head.Command, "run"))
	}
	plots, err := results.ReadPlots(dir)
	if errors.Is(err, fs.ErrNotExist) && head.Command != "" && head.Command != "solve" {
		// Only a run and a solution always have plots.
		plots = &results.Plots{}
	} else if err != nil {
		return nil, err
	}
	switch head.Command {
	case "":
		return readRun(dir, plots, o.Simulate)
	case "solve":
		return readAs(dir, plots, results.ReadSolution, SolutionLayout)
	case "compare":
		return readAs(dir, plots, results.ReadComparison, ComparisonLayout)
	case "exec":
		return readAs(dir, plots, results.ReadExecution, ExecutionLayout)
	case "baselines":
		return readAs(dir, plots, results.ReadBaselines, BaselinesLayout)
	case "sweep":
		found, err := readSweep(dir)
		if err != nil {
			return nil, err
		}
		sections := SweepLayout(found, plots)
		asked, err := askedChart(found, o.Axes)
		sections[0].charts = slices.Insert(sections[0].charts, 0, asked)
		return sections, err
	}
	return nil, fmt.Errorf("`d2dlab %s` has no report; its whole result is in %s",
		head.Command, filepath.Join(dir, folder.Summary))
}

func readAs[T any](dir string, plots *results.Plots, read func(string) (*T, error), layout Layout[T]) ([]*Section, error) {
	found, err := read(dir)
	if err != nil {
		return nil, err
	}
	return layout(found, plots), nil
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

func readRun(dir string, plots *results.Plots, simulate history.Simulator) ([]*Section, error) {
	r, err := results.Read(dir)
	if err != nil {
		return nil, err
	}
	story, err := folder.ReadJSON[history.Story](filepath.Join(dir, folder.History))
	if err == nil && !story.Whole() {
		err = errors.New(folder.History + " is damaged")
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return runSections(withLack(r, dir, noStory, err), plots, nil), nil
	} else if err != nil {
		story = nil
	}
	return tellRun(dir, *r, plots, story, simulate), nil
}

const (
	noStory   = "This report cannot show the frames and devices one by one: "
	noEffects = "This report cannot say what each event caused: "
)

// withLack adds a note on what a report has to do without, and why.
func withLack(r *results.Summary, dir, lack string, why error) *results.Summary {
	r.Notes = append(slices.Clone(r.Notes), lack+strings.ReplaceAll(why.Error(), dir+string(filepath.Separator), "")+".")
	return r
}

// tellRun makes up for a story that is missing, too coarse or without the effects of events. The report stands even
// if it cannot.
func tellRun(dir string, r results.Summary, plots *results.Plots, story *history.Story, simulate history.Simulator) []*Section {
	// The columns of an interrupted run may have been sized for a far longer one.
	if story == nil || !r.Complete && story.Stride > 1 && len(story.Columns) < 20 {
		fromTable, err := storyFromTable(dir, &r)
		if story = cmp.Or(fromTable, story); story == nil && err != nil && r.DeviceFrames > 0 {
			withLack(&r, dir, noStory, err)
		}
	}
	if story != nil && simulate != nil && len(story.Stretches) > 1 {
		s, err := scenarios.Load(filepath.Join(dir, folder.Scenario))
		if err == nil {
			err = story.FindEffects(s.Model(), simulate)
		}
		if err != nil {
			withLack(&r, dir, noEffects, err)
		}
	}
	return runSections(&r, plots, story)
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
	story, err := history.FromTable(table, &s.Model().Crowd, wire.Block(r.Frames))
	if err != nil {
		return nil, fmt.Errorf("frames.csv is not as it was written (%w)", err)
	}
	if story != nil && r.StallsPerMinute == nil && story.Crowd == len(story.Devices) {
		// The summary is from before devices were judged.
		worstDevices := history.WorstDevices{Target: r.Target}
		for _, d := range story.Devices {
			worstDevices.Add(d.Number, d.Count, wire.Block(r.Frames))
		}
		worstDevices.Fill(r)
	}
	return story, nil
}
