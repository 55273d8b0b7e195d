// Package report shows results: in words for the terminal and the page (words_*.go),
// and as plots (charts_*.go). A result folder holds all that it takes to write report.html again.
package report

import (
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// Options is what a report takes besides its folder. Any field may be left out.
type Options struct {
	// Formats are those of the [Formats] in which to save the plots besides SVG.
	Formats []string
	Axes    Axes
	// Simulate finds what a run's events caused, if its story does not say.
	Simulate history.Simulator
}

// Contents is what a result holds besides its summary. Any field may be left out.
type Contents struct {
	Tables folder.Tables
	Plots  *results.Plots
}

// Layout arranges the report of one kind of result.
type Layout[T any] func(*T, *results.Plots) []*Section

// Save writes a result, and then its report. Without a folder it does nothing.
func Save[T any](dir string, summary *T, c Contents, layout Layout[T]) error {
	if dir == "" {
		return nil
	}
	if c.Plots != nil {
		if err := folder.WriteJSON(filepath.Join(dir, folder.PlotData), c.Plots); err != nil {
			return err
		}
	}
	if err := folder.WriteResult(dir, summary, c.Tables); err != nil {
		return err
	}
	return publish(dir, layout(summary, c.Plots), nil)
}

// Write makes the report of the result in dir again.
func Write(dir string, o Options) error {
	sections, err := read(dir, o)
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Input("%s is not a finished result: %w; for a run that was killed, use `d2dlab analyze` with --out",
			dir, err)
	} else if err != nil {
		return fault.Input("%w", err)
	}
	return publish(dir, sections, o.Formats)
}

// publish draws the plots, and writes the page.
func publish(dir string, sections []*Section, formats []string) error {
	scenario, err := os.ReadFile(filepath.Join(dir, folder.Scenario))
	if err != nil {
		return fault.Input("%s is not a whole result: %w", dir, err)
	}
	var drawing errgroup.Group
	for _, s := range sections {
		s.charts = slices.DeleteFunc(s.charts, func(c *chart) bool { return c == nil })
		s.Figures = make([]picture, len(s.charts))
		for i, c := range s.charts {
			if _, err := folder.Make(filepath.Join(dir, folder.Plots)); err != nil {
				return cmp.Or(err, drawing.Wait())
			}
			drawing.Go(func() (err error) {
				s.Figures[i], err = c.save(dir, formats)
				return err
			})
		}
	}
	if err := drawing.Wait(); err != nil {
		return err
	}
	html, err := newPage(dir, sections, string(scenario)).render()
	if err != nil {
		return err
	}
	return folder.Write(filepath.Join(dir, folder.Report), html)
}

func (c *chart) save(dir string, formats []string) (picture, error) {
	if c.err != nil {
		return picture{}, fmt.Errorf("drawing the plot %s: %w", c.name, c.err)
	}
	// The SVG writer escapes all text.
	file, inline, err := c.svg(onPage)
	f := picture{Caption: c.caption, SVG: template.HTML(inline)}
	if c.wide && err == nil {
		file, inline, err = c.svg(acrossPage)
		f.Wide = template.HTML(inline)
	}
	for _, format := range Formats() {
		path := folder.Plots + "/" + c.name + "." + format
		// One that an earlier command made is made again, so that it is never stale.
		if _, missing := os.Stat(filepath.Join(dir, path)); err != nil ||
			format != "svg" && missing != nil && !slices.Contains(formats, format) {
			continue
		}
		if format != "svg" {
			file, err = c.forPrint(format)
		}
		f.Files = append(f.Files, link{strings.ToUpper(format), path})
		if err == nil {
			err = folder.Write(filepath.Join(dir, path), file)
		}
	}
	return f, err
}
