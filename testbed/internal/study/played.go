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

// play simulates each cheat and its honest twin, and judges by what they cost and were paid. No value function has a say in that.
func play(ctx context.Context, s *scenarios.Scenario, batch Batch, found *results.Audit) error {
	b := s.Blueprint()
	found.Warmup, found.Settled = int(b.Warmup), new(b.Warmup > 0 && b.Settled(b.Measured()))
	tried := append([]cheat{{name: "honest"}}, cheats(b)...)
	netCosts := make([]*float64, len(tried)*batch.Seeds)
	err := batch.each(ctx, len(netCosts), false, func(ctx context.Context, i int) error {
		n := i % batch.Seeds
		seeded, err := s.With(fmt.Sprint("seed=", b.Seed+uint64(n)), "expect={}")
		if err != nil {
			return err
		}
		// Other devices cheat on each seed, so that every group has its turn.
		trial := blueprint.Trial{Every: spacing(b), Remainder: wire.Device(n+1) % spacing(b), Behaviour: tried[i/batch.Seeds].Behaviour}
		summary, err := single.Sim.Play(ctx, seeded, single.Options{Trial: trial})
		if err != nil {
			return err
		}
		if last := summary.Behaviours[len(summary.Behaviours)-1]; last.Behaviour == blueprint.TrialLabel {
			netCosts[i] = last.NetCost
		}
		return nil
	})
	if err != nil {
		return err
	}
	byCheat := slices.Collect(slices.Chunk(netCosts, batch.Seeds))
	for c, cheat := range tried[1:] {
		var gains []float64
		for n, honest := range byCheat[0] {
			if cheating := byCheat[c+1][n]; honest != nil && cheating != nil {
				gains = append(gains, *honest-*cheating)
			}
		}
		if len(gains) < 2 {
			found.Warnings = append(found.Warnings, cheat.name+" was not judged: too few runs had transfers and an honest device to try it on; use more seeds, or fewer behaviours")
			continue
		}
		// Bonferroni's correction keeps the chance of accusing any harmless cheat at 2.5%.
		const rounding = 1e-9
		gain := analysis.Estimate(gains)
		pays := gain.Mean > max(analysis.Margin(gains, 0.025/float64(len(tried)-1)), rounding)
		found.Played, found.Truthful = append(found.Played, results.PlayedCheat{Behaviour: cheat.name, Gain: gain, Pays: pays}), found.Truthful && !pays
	}
	return nil
}
