// Package diff tells what differs between two result folders, of any release.
package diff

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/version"
	"github.com/d2dlab/d2dlab/results"
)

// Between compares the results of one kind of command. Those of run, sim and analyze are of one kind.
func Between(ctx context.Context, dirA, dirB string) (*results.Diff, error) {
	a, errA := open(dirA)
	b, errB := open(dirB)
	if err := cmp.Or(errA, errB); err != nil {
		return nil, fault.Input("%w", err)
	}
	if a.command != b.command {
		return nil, fault.Input("%s holds the result of `%s`, and %s that of `%s`; give two results of one command",
			dirA, a.command, dirB, b.command)
	}
	d := &results.Diff{
		Heading: results.Heading{Format: results.Format, Command: "diff", Version: version.String(), Warnings: []string{}},
		A:       dirA, B: dirB, Settings: changes(a.settings, b.settings), Files: changes(a.files, b.files),
		Figures: []results.Change{}, Uncounted: []results.Change{},
	}
	d.Settings = slices.DeleteFunc(d.Settings, isChosenBackEnd)
	// On the real clock, no two runs of a user's programs have the same times.
	timed := a.command != "exec" || a.summary.byKey["clock"] == "virtual" && b.summary.byKey["clock"] == "virtual"
	for _, c := range changes(a.summary.comparableWith(b.summary), b.summary.comparableWith(a.summary)) {
		if c.A != nil && c.B != nil {
			c.By = difference(*c.A, *c.B)
		}
		switch {
		case c.By != nil && *c.By == 0:
		case uncounted.MatchString(c.Key) || !timed && isTime.MatchString(c.Key):
			d.Uncounted = append(d.Uncounted, c)
		default:
			d.Figures = append(d.Figures, c)
		}
	}
	if !timed {
		d.Notes = append(d.Notes, "On the real clock no two runs have the same times, so those do not count.")
	}
	var err error
	if d.Parting, err = partingOf(ctx, a.command, dirA, dirB, timed); ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		d.Warnings = append(d.Warnings, "only the settings and the figures were compared: "+err.Error())
	}
	sameInput := len(d.Settings)+len(d.Files) == 0
	sameRows := a.command == "run" && d.Parting == nil && a.summary.byKey["digest"] == b.summary.byKey["digest"]
	if sameInput && sameRows {
		uncountModelChanges(d)
	}
	d.Same = len(d.Settings)+len(d.Files)+len(d.Figures) == 0 && d.Parting == nil
	return d, nil
}

// uncountModelChanges moves the modelled figures to those that do not count. It is for two runs with the same settings
// and rows, whose modelled figures can only differ because their versions do.
func uncountModelChanges(d *results.Diff) {
	before := len(d.Uncounted)
	d.Figures = slices.DeleteFunc(d.Figures, func(c results.Change) bool {
		if modelled.MatchString(c.Key) {
			d.Uncounted = append(d.Uncounted, c)
		}
		return modelled.MatchString(c.Key)
	})
	if len(d.Uncounted) > before {
		d.Notes = append(d.Notes, "The later version has corrected how some figures follow from the same rows.")
	}
}

// isChosenBackEnd reports whether the change is only that `run` saves the back end which it took for auto.
func isChosenBackEnd(c results.Change) bool {
	const auto = string(blueprint.Auto)
	return c.Key == "b2d.link" && (*c.A == auto || *c.B == auto)
}

// result is what is compared of one folder.
type result struct {
	command                  string
	settings, files, summary values
}

func open(dir string) (*result, error) {
	head, err := results.ReadHeading(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a finished result: %w; give two result folders", dir, err)
	} else if err != nil {
		return nil, err
	}
	r := &result{command: cmp.Or(head.Command, "run")}
	summary, err := os.ReadFile(filepath.Join(dir, folder.Summary))
	if err != nil {
		return nil, err
	}
	r.summary.flatten("", summary)
	return r, r.readSettings(dir)
}

// values is a document as text, by the paths of its keys.
type values struct {
	keys  []string
	byKey map[string]string
}

func (v *values) add(key, value string) {
	if v.byKey == nil {
		v.byKey = map[string]string{}
	}
	if _, has := v.byKey[key]; !has {
		v.keys = append(v.keys, key)
	}
	v.byKey[key] = value
}

func (v values) find(key string) *string {
	if value, has := v.byKey[key]; has {
		return &value
	}
	return nil
}

// changes lists the keys whose values differ, in the order of the documents.
func changes(a, b values) []results.Change {
	found := []results.Change{}
	onlyInB := slices.DeleteFunc(slices.Clone(b.keys), func(key string) bool { return a.find(key) != nil })
	for _, key := range slices.Concat(a.keys, onlyInB) {
		c := results.Change{Key: key, A: a.find(key), B: b.find(key)}
		if c.A == nil || c.B == nil || *c.A != *c.B {
			found = append(found, c)
		}
	}
	return found
}

// difference is b − a, or nil unless both are numbers. It is 0 if they differ only by rounding, as the solver's results
// do between processors.
func difference(a, b string) *float64 {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	switch by := y - x; {
	case errA != nil || errB != nil || math.IsNaN(by) || math.IsInf(by, 0):
		return nil
	case math.Abs(by) <= 1e-9*math.Abs(x) && x != math.Trunc(x):
		return new(0.0)
	default:
		return &by
	}
}
