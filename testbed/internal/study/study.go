// Package study holds the commands that make many runs: compare, baselines, plan, audit and sweep.
package study

import (
	"cmp"
	"context"
	"math"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// MaxRuns is the most runs that one study takes.
const MaxRuns = 1_000_000

// DefaultSeeds is enough for a useful confidence interval.
const DefaultSeeds = 10

// Batch is how a study's runs are made.
type Batch struct {
	Engine run.Engine
	// InProcess and Guest are as in [run.Options].
	InProcess bool
	Guest     run.GuestLimits
	// Commands are those of the engine for programs, which only a sweep can have.
	Commands run.Commands
	// Seeds is how many to use, from the scenario's own up.
	Seeds int
	// Jobs is how many runs go at once; 0 is one for each core.
	Jobs int
	// Dir is the result folder. Nothing is written if it is empty, which a sweep does not allow.
	Dir string
	// Progress counts runs. Where runs are alike in length, FrameProgress counts their frames in its place.
	Progress, FrameProgress func(done, total int)
	// SearchProgress counts the frames of a search, whose total is only an estimate.
	SearchProgress func(done, total int)
	// Resuming is told how many runs an earlier try has left in the folder.
	Resuming func(runs int)

	hasher *inputHasher
}

func (b Batch) check(s *scenarios.Scenario, leastSeeds int) error {
	switch {
	case b.Engine != run.Sim && b.Engine != run.Run && b.Commands == run.Commands{}:
		return fault.Input("there is no engine %q; use sim or run", b.Engine)
	case b.Seeds < leastSeeds || b.Seeds > MaxRuns:
		return fault.Input("the number of seeds is %d; use %d to %d, and two or more for a confidence interval",
			b.Seeds, leastSeeds, MaxRuns)
	case s.Model().Seed > math.MaxUint64-uint64(b.Seeds):
		return fault.Input("the seeds would pass 2⁶⁴; start from a lower one")
	case b.Jobs < 0:
		return fault.Input("the number of jobs is %d; use 1 or more", b.Jobs)
	}
	return nil
}

func (b Batch) canPlay(s *scenarios.Scenario) error { return b.Engine.Check(s, b.options(0)) }

// options are those of one run, with its share of the cores.
func (b Batch) options(cores int) run.Options {
	return run.Options{Cores: cores, InProcess: b.InProcess, Guest: b.Guest}
}

// each does n jobs in parallel, and stops at the first error. It tells each how many cores are its share.
func (b Batch) each(
	ctx context.Context, n int, clock blueprint.Clock, job func(ctx context.Context, i, cores int) error,
) error {
	atOnce := cmp.Or(b.Jobs, machine.Cores())
	if b.Jobs == 0 && b.Engine.OnWallClock(clock) {
		// Runs on the wall clock would make one another's timers late.
		atOnce = 1
	}
	cores := max(machine.Cores()/max(min(atOnce, n), 1), 1)
	group, jobs := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	var lock sync.Mutex
	done := 0
	for i := 0; i < n && jobs.Err() == nil; i++ {
		group.Go(func() error {
			if err := jobs.Err(); err != nil {
				return err
			}
			err := job(jobs, i, cores)
			lock.Lock()
			defer lock.Unlock()
			done++
			if err == nil && b.Progress != nil {
				b.Progress(done, n)
			}
			return err
		})
	}
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return ctx.Err()
}
