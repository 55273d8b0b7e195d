package study

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// onSeeds runs each variant on each seed, without transfers.
func (b Batch) onSeeds(ctx context.Context, variants ...*scenarios.Scenario) ([][]*results.Summary, error) {
	runs := make([]*results.Summary, len(variants)*b.Seeds)
	first := b.Engine.Of(variants[0])
	progress := b.countFrames(len(runs) * int(first.Frames))
	b.Progress = nil
	err := b.each(ctx, len(runs), first.Clock, func(ctx context.Context, i, cores int) error {
		seed := first.Seed + uint64(i%b.Seeds)
		s, err := variants[i/b.Seeds].With(fmt.Sprint("seed=", seed))
		if err != nil {
			return err
		}
		options := b.options(cores)
		options.Unpriced, options.Unadvised, options.Progress = true, true, progress
		if runs[i], err = b.playOnce(ctx, s, options); err != nil {
			return fmt.Errorf("%s, seed %d: %w", s.Model().Allocator, seed, err)
		}
		return nil
	})
	return slices.Collect(slices.Chunk(runs, b.Seeds)), err
}

// countFrames gives a progress function for each of several runs, which may go on at once.
func (b Batch) countFrames(total int) func(_, _ int) {
	if b.FrameProgress == nil {
		return nil
	}
	// Telling of each frame would slow a quick simulation down.
	const every = 50
	var played atomic.Int64
	var lock sync.Mutex
	return func(_, _ int) {
		if done := int(played.Add(1)); done%every == 0 || done == total {
			lock.Lock()
			defer lock.Unlock()
			b.FrameProgress(int(played.Load()), total)
		}
	}
}

func over(runs []*results.Summary, figure func(*results.Summary) float64) results.Estimate {
	samples := make([]float64, len(runs))
	for i, r := range runs {
		samples[i] = figure(r)
	}
	return analysis.Estimate(samples)
}

func delivery(r *results.Summary) float64 { return r.DeliveryRatio }

func cost(r *results.Summary) float64 { return r.MeanCost }

func sentPerBlock(r *results.Summary) float64 { return float64(r.B2DSent) / float64(r.DeviceFrames) }

// sharingGain is nil if one of the runs has none.
func sharingGain(runs []*results.Summary) *results.Estimate {
	return ifAllHave(runs, func(r *results.Summary) *float64 { return r.SharingGain })
}

// ifAllHave estimates a figure that a run may lack.
func ifAllHave(runs []*results.Summary, figure func(*results.Summary) *float64) *results.Estimate {
	if slices.ContainsFunc(runs, func(r *results.Summary) bool { return figure(r) == nil }) {
		return nil
	}
	return new(over(runs, func(r *results.Summary) float64 { return *figure(r) }))
}

func meanLosses(runs []*results.Summary) results.Losses {
	var mean results.Losses
	for _, r := range runs {
		for i, cause := range r.Losses.ByCause() {
			*mean.ByCause()[i].Share += *cause.Share / float64(len(runs))
		}
	}
	return mean
}

func estimateColumns(figures ...string) (columns []string) {
	for _, figure := range figures {
		columns = append(columns, figure, figure+"_ci95")
	}
	return columns
}

func estimateCells(estimates ...*results.Estimate) (cells []string) {
	for _, e := range estimates {
		if e == nil {
			cells = append(cells, "", "")
		} else {
			cells = append(cells, folder.Cells(e.Mean, e.CI95)...)
		}
	}
	return cells
}
