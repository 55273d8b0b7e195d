package study

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// verdict is how a delivery ratio stands to the target.
type verdict int

const (
	// ruledOut has its whole interval below the target, and accepted has it at the target or above.
	ruledOut verdict = iota
	open
	accepted
)

func judge(delivery results.Estimate, target float64) verdict {
	switch {
	case delivery.Mean-delivery.CI95 >= target:
		return accepted
	case delivery.Mean+delivery.CI95 < target:
		return ruledOut
	}
	return open
}

// attempt is a scenario's runs, with the verdict on them.
type attempt struct {
	runs    []*results.Summary
	verdict verdict
}

func (t attempt) delivery() results.Estimate { return over(t.runs, delivery) }
func (t attempt) cost() float64              { return over(t.runs, sentPerBlock).Mean }

// player judges all the scenarios of a study by one rule, and plays none of them twice.
type player struct {
	batch  Batch
	target float64
	// played goes by the scenario's text.
	played   map[string][]*results.Summary
	progress *searchProgress
}

// newPlayer is told how many searches there will be, for its progress.
func newPlayer(batch Batch, target float64, searches int) *player {
	progress := &searchProgress{tell: batch.SearchProgress, searches: searches}
	batch.FrameProgress = progress.frames
	return &player{batch: batch, target: target, played: map[string][]*results.Summary{}, progress: progress}
}

// mostSeeds is how many are played before a verdict is left open.
func (p *player) mostSeeds() int { return max(4*p.batch.Seeds, 40) }

// play gives a scenario's runs on so many seeds at least.
func (p *player) play(ctx context.Context, s *scenarios.Scenario, seeds int) ([]*results.Summary, error) {
	text, more := string(s.YAML()), p.batch
	earlier := p.played[text]
	if more.Seeds = seeds - len(earlier); more.Seeds <= 0 {
		return earlier, nil
	}
	later, err := s.With(fmt.Sprint("seed=", s.Model().Seed+uint64(len(earlier))))
	if err != nil {
		return nil, err
	}
	runs, err := more.onSeeds(ctx, later)
	if err != nil {
		return nil, err
	}
	p.progress.endRound(more.Seeds * int(s.Model().Frames))
	p.played[text] = slices.Concat(earlier, runs[0])
	return p.played[text], nil
}

// judgeRuns does not trust an interval of no width, from runs so short that they may have lost nothing by luck.
func (p *player) judgeRuns(runs []*results.Summary) verdict {
	// A chance of loss that would give three losses gives none once in twenty times.
	const expectedLosses = 3
	delivered, frames := over(runs, delivery), float64(len(runs)*runs[0].Frames)
	if delivered.Mean == 1 && frames*(1-p.target) < expectedLosses && len(runs) < p.mostSeeds() {
		return open
	}
	return judge(delivered, p.target)
}

// decide doubles the seeds for as long as the verdict is open.
func (p *player) decide(ctx context.Context, s *scenarios.Scenario) (t attempt, err error) {
	for seeds := p.batch.Seeds; ; seeds = min(2*len(t.runs), p.mostSeeds()) {
		if t.runs, err = p.play(ctx, s, seeds); err != nil {
			return t, err
		}
		if t.verdict = p.judgeRuns(t.runs); t.verdict != open || len(t.runs) >= p.mostSeeds() {
			return t, nil
		}
	}
}

func (p *player) fidelity() *results.Fidelity {
	var all []*results.Summary
	for _, text := range slices.Sorted(maps.Keys(p.played)) {
		all = append(all, p.played[text]...)
	}
	return fidelityOf(all)
}

// fidelityOf sums up the checks of emulated runs. It is nil for simulations, which have nothing to fail.
func fidelityOf(runs []*results.Summary) *results.Fidelity {
	if len(runs) == 0 || runs[0].Engine != string(run.Run) {
		return nil
	}
	all := &results.Fidelity{OK: true, Problems: []string{}, Warnings: []string{}}
	var b2dSent, d2dSent float64
	for _, r := range runs {
		f := &r.Fidelity
		all.OK, all.Problems = all.OK && f.OK, append(all.Problems, f.Problems...)
		for _, warning := range f.Warnings {
			if !slices.Contains(all.Warnings, warning) {
				all.Warnings = append(all.Warnings, warning)
			}
		}
		all.CaptureDrops += f.CaptureDrops
		all.StrayPackets += f.StrayPackets
		all.Disagreements += f.Disagreements
		all.B2DCutOff += f.B2DCutOff
		all.B2DLate += f.B2DLate
		all.LateTimers += f.LateTimers
		all.SharedSlots += f.SharedSlots
		all.OverrunFrames += f.OverrunFrames
		all.B2DLoss, b2dSent = all.B2DLoss+f.B2DLoss*float64(r.B2DSent), b2dSent+float64(r.B2DSent)
		all.D2DLoss, d2dSent = all.D2DLoss+f.D2DLoss*float64(r.D2DSent), d2dSent+float64(r.D2DSent)
	}
	all.B2DLoss /= max(b2dSent, 1)
	all.D2DLoss /= max(d2dSent, 1)
	return all
}
