package study

import (
	"context"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/analysis"
	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/single"
)

// AuditSeeds is enough to find a gain of a few hundredths of the transfer in a crowd of some dozens.
const AuditSeeds = 20

type cheat struct {
	name string
	node.Behaviour
}

func cheats(b *blueprint.Blueprint) []cheat {
	return []cheat{
		{"free-ride", node.Behaviour{FreeRide: true}},
		{"stay-silent", node.Behaviour{Silent: true}},
		{"never-give-up", node.Behaviour{NeverGivesUp: true}},
		{"hide-chunks by 1", node.Behaviour{Hide: 1}},
		{"claim-chunks by 1", node.Behaviour{Claim: 1}},
		{"misreport-deficit by 5", node.Behaviour{Exaggerate: 5 * b.Lattice.Block}},
		{"misreport-deficit by -5", node.Behaviour{Exaggerate: -5 * b.Lattice.Block}},
	}
}

// spacing has one device in so many cheat: few enough that two seldom meet.
func spacing(b *blueprint.Blueprint) wire.Device {
	every := max(16, 4*b.Census.Typical)
	if !b.Departs {
		every = min(every, b.Census.Known)
	}
	return wire.Device(every)
}

// warmedUp adds a warm-up where that is affordable. A cheat that runs up its deficit has not
// paid for that when the run ends, and would seem to gain, unless the run also begins with such debts.
func warmedUp(s *scenarios.Scenario) *scenarios.Scenario {
	const mostTimesLonger = 10
	b := s.Blueprint()
	warm, err := s.With("warmup=auto")
	if err != nil || b.Warmup > 0 || b.Movement.Trace != nil || len(b.Events) > 0 || warm.Blueprint().Warmup/mostTimesLonger > b.Frames {
		return s
	}
	return warm
}

// trial is a cheat, and what it gained on each seed so far.
type trial struct {
	cheat
	gains []float64
}

// play simulates each cheat and its honest twin, and judges by what they cost and were paid. No value function has a say in that.
func play(ctx context.Context, s *scenarios.Scenario, batch Batch, found *results.Audit) error {
	b := s.Blueprint()
	found.Warmup, found.Settled = int(b.Warmup), new(b.Warmup > 0 && b.Settled(b.Measured()))
	var trials []*trial
	for _, c := range cheats(b) {
		trials = append(trials, &trial{cheat: c})
	}
	// Bonferroni's correction, for each cheat and both looks at it, keeps the chance of accusing any harmless one at 2.5%.
	const rounding, looks, secondLook = 1e-9, 2, 3
	pays := func(t *trial) bool {
		return analysis.Estimate(t.gains).Mean > max(analysis.Margin(t.gains, 0.025/looks/float64(len(trials))), rounding)
	}
	if err := try(ctx, s, batch, 0, trials); err != nil {
		return err
	}
	// A cheat that seems to gain, but not yet beyond chance, gets more seeds.
	doubtful := slices.DeleteFunc(slices.Clone(trials), func(t *trial) bool {
		return len(t.gains) < 2 || pays(t) || analysis.Estimate(t.gains).Mean <= max(analysis.Margin(t.gains, 0.1), rounding)
	})
	if first := batch.Seeds; len(doubtful) > 0 {
		batch.Seeds *= secondLook
		if err := try(ctx, s, batch, first, doubtful); err != nil {
			return err
		}
	}
	for _, t := range trials {
		if len(t.gains) < 2 {
			found.Warnings = append(found.Warnings, t.name+" was not judged: too few runs had transfers and an honest device to try it on; use more seeds, or fewer behaviours")
			continue
		}
		found.Played = append(found.Played, results.PlayedCheat{Behaviour: t.name, Gain: analysis.Estimate(t.gains), Seeds: len(t.gains), Pays: pays(t)})
		found.Truthful = found.Truthful && !pays(t)
	}
	return nil
}

// try adds to each trial the gains on a batch of seeds, from the scenario's first-th on.
func try(ctx context.Context, s *scenarios.Scenario, batch Batch, first int, trials []*trial) error {
	b, honest := s.Blueprint(), &trial{}
	tried := append([]*trial{honest}, trials...)
	netCosts := make([]*float64, len(tried)*batch.Seeds)
	err := batch.each(ctx, len(netCosts), false, func(ctx context.Context, i, cores int) error {
		n := first + i%batch.Seeds
		seeded, err := s.With(fmt.Sprint("seed=", b.Seed+uint64(n)), "expect={}")
		if err != nil {
			return err
		}
		// Other devices cheat on each seed, so that every group has its turn.
		cheating := blueprint.Trial{Every: spacing(b), Remainder: wire.Device(n+1) % spacing(b), Behaviour: tried[i/batch.Seeds].Behaviour}
		summary, err := single.Sim.Play(ctx, seeded, single.Options{Trial: cheating, Cores: cores})
		if err != nil {
			return err
		}
		if last := summary.Behaviours[len(summary.Behaviours)-1]; last.Behaviour == blueprint.TrialLabel {
			netCosts[i] = last.NetCost
		}
		return nil
	})
	for i, cheating := range netCosts[batch.Seeds:] {
		if t, twin := trials[i/batch.Seeds], netCosts[i%batch.Seeds]; twin != nil && cheating != nil {
			t.gains = append(t.gains, *twin-*cheating)
		}
	}
	return err
}
