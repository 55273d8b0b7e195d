// Package report writes report.html and its plots, from a result folder alone.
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

	"github.com/d2dlab/d2dlab/internal/analysis"
	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/findings"
	"github.com/d2dlab/d2dlab/internal/folder"
	"github.com/d2dlab/d2dlab/internal/sheet"
	"github.com/d2dlab/d2dlab/results"
)

//go:embed page.html
var pageTemplate string

type page struct {
	*sheet.Sheet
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
	if _, err := folder.Make(filepath.Join(dir, "plots")); err != nil {
		return err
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

func read(dir string) (*sheet.Sheet, []*chart, error) {
	path := filepath.Join(dir, folder.Summary)
	head, err := folder.ReadJSON[findings.Heading](path)
	if err != nil {
		return nil, nil, err
	}
	if head.Format > results.Format {
		return nil, nil, fmt.Errorf("%s has format %d, which needs a later d2dlab", path, head.Format)
	}
	plots := func() (*analysis.Plots, error) {
		return folder.ReadJSON[analysis.Plots](filepath.Join(dir, folder.PlotData))
	}
	switch head.Command {
	case "":
		summary, err := results.Read(dir)
		if err != nil {
			return nil, nil, err
		}
		data, err := plots()
		if err != nil {
			return nil, nil, err
		}
		return sheet.OfRun(summary), modelCharts(data), nil
	case "solve":
		found, err := folder.ReadJSON[findings.Solve](path)
		data, errPlots := plots()
		if err := errors.Join(err, errPlots); err != nil {
			return nil, nil, err
		}
		return sheet.OfSolve(found), modelCharts(data), nil
	case "compare":
		found, err := folder.ReadJSON[results.Comparison](path)
		if err != nil {
			return nil, nil, err
		}
		return sheet.OfComparison(found), comparisonCharts(found), nil
	case "sweep":
		found, err := folder.ReadJSON[findings.Sweep](path)
		if err != nil {
			return nil, nil, err
		}
		return sheet.OfSweep(found), sweepCharts(found), nil
	}
	return nil, nil, fmt.Errorf("`d2dlab %s` has no report; its whole result is in %s", head.Command, path)
}
