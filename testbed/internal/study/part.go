package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/junit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// part is the outcome of one run of a sweep. A sweep of a user's programs has an Execution in place of a Summary,
// and keeps it even if a command has failed. This file has all in which the two differ.
type part struct {
	Error     string             `json:"error,omitempty"`
	Summary   *results.Summary   `json:"summary,omitempty"`
	Execution *results.Execution `json:"execution,omitempty"`
	Inputs    inputs             `json:"inputs,omitempty"`
}

func partPath(dir string, index int) string {
	return filepath.Join(dir, folder.Parts, fmt.Sprintf("run-%07d.json", index+1))
}

// readPart gives nil for a run that has not ended, or whose file a crash left damaged.
func readPart(path string) *part {
	p, err := folder.ReadJSON[part](path)
	if err != nil || p.Error == "" && p.Summary == nil && p.Execution == nil {
		return nil
	}
	if s := p.Summary; s != nil {
		// A sweep may have been begun by a release that did not save this.
		s.MeanDevices = float64(s.DeviceFrames) / float64(max(s.Frames, 1))
	}
	return p
}

func (p *part) finished() bool { return p != nil && p.Error == "" }

// play saves a run's outcome, good or bad. It fails only if interrupted or unable to save.
func (g *grid) play(ctx context.Context, index int, o run.Options, dir string) error {
	outcome := part{Inputs: g.inputsOf(index)}
	s, err := g.scenario(index)
	switch {
	case err != nil:
	case g.Engine == run.Programs:
		outcome.Execution, err = run.Exec(ctx, s, g.Commands, o)
	default:
		outcome.Summary, err = g.Engine.Play(ctx, s, o)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case err != nil && !errors.Is(err, run.ErrMissed):
		outcome.Error, outcome.Summary = err.Error(), nil
	}
	return folder.WriteJSON(partPath(dir, index), outcome)
}

// remarks is what a sweep tells of a finished run, besides its figures.
type remarks struct {
	missed, unchecked, warnings []string
	// build is the version and the back end that made it.
	build            string
	digest, toSettle string
	settled          *bool
	target           float64
}

func (p *part) remarks() remarks {
	if e := p.Execution; e != nil {
		return remarks{
			missed: e.Missed, unchecked: e.Unchecked, warnings: e.Warnings,
			build: buildOf(e.Version, e.Link, e.Clock, e.Kernel), digest: *cmp.Or(e.Digest, new("")),
		}
	}
	s := p.Summary
	return remarks{
		missed: s.Missed, unchecked: s.Unchecked, warnings: slices.Concat(s.Warnings, s.Fidelity.Warnings),
		build:  buildOf(s.Version, s.Link, s.Clock, s.Kernel),
		digest: s.Digest, toSettle: s.ToSettle, settled: s.Settled, target: s.Target,
	}
}

// buildOf leaves out the machine's own kernel, which has no part in the figures.
func buildOf(version, link, clock, kernel string) string {
	if clock == string(blueprint.Virtual) {
		return version + " on " + link + " in " + kernel
	}
	return version + " on " + link
}

// value is nil for a figure that the finished run lacks.
func (p *part) value(f figure.Figure) *float64 {
	if p.Execution != nil {
		return f.OfExecution(p.Execution)
	}
	return f.Of(p.Summary)
}

// cells is a row of sweep.csv from its status on. That of a simulation has no timings, so that a sweep repeats.
func (p *part) cells(columns []string, figures []figure.Figure) []string {
	cells := map[string]string{"status": "failed", "note": p.Error}
	if p.finished() {
		a := p.remarks()
		cells = map[string]string{
			"status": "ok", "digest": a.digest, "note": strings.Join(slices.Concat(a.missed, a.warnings), "; "),
		}
		if len(a.missed) > 0 {
			cells["status"] = "missed"
		}
		if a.settled != nil {
			cells["settled"] = fmt.Sprint(*a.settled)
		}
		for _, f := range figures {
			if value := p.value(f); value != nil {
				cells[f.Key] = folder.Cells(*value)[0]
			}
		}
	}
	row := make([]string, len(columns))
	for i, column := range columns {
		row[i] = cells[column]
	}
	return row
}

func (p *part) cases(class string, b *blueprint.Expectations) []junit.Case {
	switch {
	case p.Execution != nil:
		return junit.OfExecution(class, b, p.Execution)
	case p.finished():
		return junit.OfRun(class, b, p.Summary)
	}
	return []junit.Case{junit.Broken(class, p.Error)}
}
