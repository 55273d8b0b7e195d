// Package report shows results: in words for the terminal and the page (words_*.go),
// and as plots (charts_*.go). It writes report.html from a result folder alone.
package report

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/folder"
	"github.com/d2dlab/d2dlab/results"
)

//go:embed page.html
var pageTemplate string

type page struct {
	*Sheet
	Figures  []rendered
	Scenario string
}

type rendered struct {
	Path, Caption string
	SVG           template.HTML
}

// Write makes the report of the result in dir.
func Write(dir string) error {
	words, charts, err := read(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Input("%s is not a finished result: %w; for a run that was killed, use `d2dlab analyze` with --out", dir, err)
	} else if err != nil {
		return fault.Input("%w", err)
	}
	scenario, err := os.ReadFile(filepath.Join(dir, folder.Scenario))
	if err != nil {
		return fault.Input("%s is not a whole result: %w", dir, err)
	}
	if len(charts) > 0 {
		if _, err := folder.Make(filepath.Join(dir, "plots")); err != nil {
			return err
		}
	}
	p := page{Sheet: words, Scenario: string(scenario), Figures: make([]rendered, len(charts))}
	var drawing errgroup.Group
	for i, c := range charts {
		drawing.Go(func() (err error) {
			p.Figures[i], err = c.save(dir)
			return err
		})
	}
	if err := drawing.Wait(); err != nil {
		return err
	}
	var html bytes.Buffer
	if err := template.Must(template.New("page").Parse(pageTemplate)).Execute(&html, p); err != nil {
		return err
	}
	return folder.Write(filepath.Join(dir, folder.Report), html.Bytes())
}

func (c *chart) save(dir string) (rendered, error) {
	svg, err := c.render()
	if err != nil {
		return rendered{}, fmt.Errorf("drawing the plot %s: %w", c.name, err)
	}
	path := "plots/" + c.name + ".svg"
	// The SVG writer escapes all text.
	_, inline, _ := bytes.Cut(svg, []byte("<svg"))
	return rendered{path, c.caption, "<svg" + template.HTML(inline)}, folder.Write(filepath.Join(dir, path), svg)
}

func read(dir string) (*Sheet, []*chart, error) {
	head, err := results.ReadHeading(dir)
	if err != nil {
		return nil, nil, err
	}
	switch head.Command {
	case "":
		return withPlots(dir, results.Read, OfRun)
	case "solve":
		return withPlots(dir, results.ReadSolution, OfSolve)
	case "compare":
		return alone(dir, results.ReadComparison, OfComparison, comparisonCharts)
	case "exec":
		return alone(dir, results.ReadExecution, OfExecution, func(*results.Execution) []*chart { return nil })
	case "sweep":
		return alone(dir, results.ReadSweep, OfSweep, sweepCharts)
	}
	return nil, nil, fmt.Errorf("`d2dlab %s` has no report; its whole result is in %s", head.Command, filepath.Join(dir, folder.Summary))
}

// alone shows a document that holds all that its charts need.
func alone[T any](dir string, read func(string) (*T, error), words func(*T) *Sheet, charts func(*T) []*chart) (*Sheet, []*chart, error) {
	found, err := read(dir)
	if err != nil {
		return nil, nil, err
	}
	return words(found), charts(found), nil
}

func withPlots[T any](dir string, read func(string) (*T, error), words func(*T) *Sheet) (*Sheet, []*chart, error) {
	plots, err := results.ReadPlots(dir)
	if err != nil {
		return nil, nil, err
	}
	return alone(dir, read, words, func(*T) []*chart { return modelCharts(plots) })
}
