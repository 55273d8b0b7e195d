package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/junit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Shard is every Of-th run of a sweep, from the Index-th. Both count from 1.
type Shard struct{ Index, Of int }

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	var s Shard
	if _, err := fmt.Sscanf(text, "%d/%d\n", &s.Index, &s.Of); err != nil || s.Index < 1 || s.Index > s.Of ||
		s.Of > MaxRuns {
		return s, fault.Input("--shard %s: write it as I/N, with I from 1 to N", text)
	}
	return s, nil
}

const shardMark = "shard-%d-of-%d"

// Sweep runs one shard of a grid, but not the runs that the folder already has. That holds the grid, a file for each
// run that has ended, and a mark for each shard that has started. Shards can share it, since no two write one part.
func Sweep(
	ctx context.Context, s *scenarios.Scenario, vary []string, shard Shard, batch Batch,
) (*results.Sweep, error) {
	g, err := newGrid(s, vary, batch)
	if err != nil {
		return nil, err
	}
	if err := g.claim(batch.Dir); err != nil {
		return nil, err
	}
	if shard.Of > 1 {
		if err := folder.Write(filepath.Join(batch.Dir, folder.Parts, fmt.Sprintf(shardMark, shard.Index, shard.Of)),
			nil); err != nil {
			return nil, err
		}
	}
	var pending []int
	var outdated string
	reused := 0
	g.hasher = &inputHasher{batch: batch}
	for index := shard.Index - 1; index < g.size(); index += shard.Of {
		p := readPart(partPath(batch.Dir, index))
		if changed := g.changedSince(p, index); p.finished() && changed == "" {
			reused++
		} else {
			pending, outdated = append(pending, index), cmp.Or(outdated, changed)
		}
	}
	clock := s.Blueprint().Clock
	if slices.ContainsFunc(g.Vary, func(a results.Axis) bool { return a.Key == "clock" }) {
		// Some of the runs may be on the real clock.
		clock = blueprint.Real
	}
	ended := batch.each(ctx, len(pending), clock, func(ctx context.Context, i, cores int) error {
		return g.play(ctx, pending[i], batch.options(cores), batch.Dir)
	})
	found, err := g.collect(batch.Dir, reused, shard)
	isCommand := func(allocator string) bool { return registry.Command(allocator) != "" }
	if found != nil && reused > 0 && (g.Engine == run.Programs || slices.ContainsFunc(registry.Names(), isCommand)) {
		found.Warnings = append(found.Warnings,
			"the runs that were already there are kept; if your program reads a file that has changed since, "+
				"and that its command does not name, use a new --out")
	}
	if found != nil && outdated != "" {
		found.Warnings = append(found.Warnings, "earlier runs were made again, since "+outdated+" has changed")
	}
	return found, cmp.Or(ended, err)
}

// inputsOf works those of a run out once for all its seeds.
func (g *grid) inputsOf(index int) inputs {
	point := index / g.Seeds
	found, _ := g.inputs.LoadOrStore(point, sync.OnceValue(func() inputs {
		if s, err := g.scenario(point * g.Seeds); err == nil {
			return g.hasher.of(s)
		}
		return nil
	}))
	return found.(func() inputs)()
}

// changedSince names an input that is no longer that of a saved run, or is empty. A merge cannot know.
func (g *grid) changedSince(p *part, index int) string {
	switch {
	case !p.finished() || g.hasher == nil:
		return ""
	case p.Inputs != nil:
		return g.inputsOf(index).changedSince(p.Inputs)
	}
	// An earlier release did not save them. The grid vouches for the traces of the scenario itself.
	if g.inputsOf(index)[traceFiles] != g.hasher.of(g.base)[traceFiles] {
		return "perhaps " + traceFiles
	}
	return ""
}

// claim makes a folder this sweep's, or checks that it already is.
func (g *grid) claim(dir string) error {
	if _, err := folder.Make(dir); err != nil {
		return err
	}
	earlier, err := readGrid(dir)
	// Shards that start together wait for the one that writes the grid.
	for tries := 0; errors.Is(err, fs.ErrNotExist); tries++ {
		if err := g.writeOnce(dir); errors.Is(err, folder.ErrBusy) && tries < 50 {
			time.Sleep(50 * time.Millisecond)
		} else if err != nil {
			return err
		}
		earlier, err = readGrid(dir)
	}
	if err != nil {
		return err
	}
	if difference := g.differs(earlier); difference != "" {
		return folder.Occupied(dir, "another sweep ("+difference+")")
	}
	_, err = folder.Make(filepath.Join(dir, folder.Parts))
	return err
}

// writeOnce writes the grid into a folder that is empty, unless another has just done so.
func (g *grid) writeOnce(dir string) error {
	unlock, err := folder.Lock(dir)
	if err != nil {
		return err
	}
	defer unlock()
	paths, err := folder.List(dir, func(string) bool { return true })
	if _, missing := os.Stat(filepath.Join(dir, folder.Grid)); err != nil || missing == nil {
		return err
	}
	if len(paths) > 0 {
		return folder.Occupied(dir, paths[0])
	}
	// The grid goes last, since it tells other shards that the folder is ready.
	if err := folder.WriteScenario(dir, "sweep", g.base); err != nil {
		return err
	}
	return folder.WriteJSON(filepath.Join(dir, folder.Grid), g)
}

func readGrid(dir string) (*grid, error) {
	g, err := folder.ReadJSON[grid](filepath.Join(dir, folder.Grid))
	if err != nil {
		return nil, fault.Input("%s is not a sweep's folder: %w", dir, err)
	}
	runs := float64(g.Seeds)
	for _, axis := range g.Vary {
		runs *= float64(len(axis.Values))
	}
	if g.Format != results.Format || runs < 1 || runs > MaxRuns {
		return nil, fault.Input("%s is damaged, or needs a later d2dlab", filepath.Join(dir, folder.Grid))
	}
	g.base, err = scenarios.Load(filepath.Join(dir, folder.Scenario))
	return g, err
}

// SweepCases tells the ended runs of a sweep's shard as test cases.
func SweepCases(suite, dir string, shard Shard) (cases []junit.Case) {
	g, err := readGrid(dir)
	for index := shard.Index - 1; err == nil && index < g.size(); index += shard.Of {
		p, class := readPart(partPath(dir, index)), suite+" with "+g.name(index)
		if s, err := g.scenario(index); err == nil && p != nil {
			cases = append(cases, p.cases(class, &s.Blueprint().Expectations)...)
		} else if p != nil {
			cases = append(cases, junit.Broken(class, p.Error))
		}
	}
	return cases
}
