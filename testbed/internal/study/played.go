package study

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// AuditSeeds is enough to find a gain of a few hundredths of the transfer in a crowd of some dozens.
const AuditSeeds = 20

type cheat struct {
	name string
	node.Behaviour
}

func cheats(b *blueprint.Model) []cheat {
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

// spacing has one device in so many of a group cheat: few enough that two seldom meet.
func spacing(b *blueprint.Model, group int) int {
	every := max(16, 4*b.Census.Typical)
	if b.Departs && b.Groups[group].Devices == nil {
		return every
	}
	members := 0
	for _, m := range crowd.Known(&b.Crowd) {
		if b.Links[m.Link].Group == group {
			members++
		}
	}
	return max(min(every, members), 1)
}

// warmedUp adds a warm-up where that is affordable. A cheat that runs up its deficit has not
// paid for that when the run ends, and would seem to gain, unless the run also begins with such debts.
func warmedUp(s *scenarios.Scenario) *scenarios.Scenario {
	const mostTimesLonger = 10
	b := s.Model()
	warm, err := s.With("warmup=auto")
	if err != nil || b.Warmup > 0 || !advice.HasLongRun(b) || len(b.Events) > 0 ||
		warm.Model().Warmup/mostTimesLonger > b.Frames {
		return s
	}
	return warm
}

// trial is a cheat in one group, and what it gained on each seed so far.
type trial struct {
	cheat
	group int
	gains []float64
}

// rounding is a gain that counts as none.
const rounding = 1e-9

// paysWithin reports whether the gain is beyond what a harmless cheat would show with some chance.
func (t *trial) paysWithin(chance float64) bool {
	return len(t.gains) >= 2 && analysis.Estimate(t.gains).Mean > max(analysis.Margin(t.gains, chance), rounding)
}

// play simulates each cheat and its honest twin, and judges by what they cost and were paid. No value function
// enters the verdict.
// Each group is judged on its own, since what one gains would vanish in a mean with the others' losses.
func play(ctx context.Context, s *scenarios.Scenario, batch Batch, found *results.Audit) error {
	b := s.Model()
	found.Warmup, found.Settled, found.ToSettle = int(b.Warmup),
		new(b.Warmup > 0 && b.Settled(b.Window())), advice.ToSettle(b, b.Window()).Text
	if !*found.Settled && found.ToSettle == "" {
		// A run that is long enough to settle still began without debts.
		found.ToSettle = advice.ToSettle(b, blueprint.Window{Frames: 1}).Text
	}
	found.Notes, found.KeyNotes = append(advice.OnSeeds(b), found.Notes...), found.KeyNotes+len(advice.OnSeeds(b))
	var trials []*trial
	for group := range b.Groups {
		for _, c := range cheats(b) {
			if b.HasDevicesIn(group) {
				trials = append(trials, &trial{cheat: c, group: group})
			}
		}
	}
	// Bonferroni's correction, for each trial and both looks at it, keeps the chance of accusing any harmless
	// cheat at 2.5%.
	const looks, secondLook, promising = 2, 3, 0.1
	chance := 0.025 / looks / float64(len(trials))
	if err := try(ctx, s, batch, 0, trials); err != nil {
		return err
	}
	// A cheat that seems to gain, but not yet beyond chance, gets more seeds.
	doubtful := slices.DeleteFunc(slices.Clone(trials), func(t *trial) bool {
		return t.paysWithin(chance) || !t.paysWithin(promising)
	})
	more := batch
	more.Seeds *= secondLook
	if err := try(ctx, s, more, batch.Seeds, doubtful); err != nil {
		return err
	}
	grouped := len(trials) > len(cheats(b))
	for _, t := range trials {
		played := results.PlayedCheat{Behaviour: t.name, Seeds: len(t.gains), Pays: t.paysWithin(chance)}
		if grouped {
			played.Group = b.Groups[t.group].Name
		}
		if len(t.gains) < 2 {
			found.Unjudged = append(found.Unjudged, report.CheatName(played))
			continue
		}
		played.Gain = analysis.Estimate(t.gains)
		found.Played = append(found.Played, played)
		found.Truthful = found.Truthful && !played.Pays
		found.IndividuallyRational = found.IndividuallyRational && (!played.Pays || !t.FreeRide)
	}
	if len(found.Unjudged) > 0 {
		found.Warnings = append(found.Warnings,
			"these cheats could not be tried, since too few runs had transfers and an honest device to compare with: "+strings.Join(found.Unjudged, ", "))
	}
	return nil
}

// try adds to each trial the gains on a batch of seeds, from the scenario's first-th on.
func try(ctx context.Context, s *scenarios.Scenario, batch Batch, first int, trials []*trial) error {
	b := s.Model()
	// Each group's honest twin is played once, and its index kept.
	tried, twins, spacings := slices.Clone(trials), map[int]int{}, map[int]int{}
	for _, t := range trials {
		if spacings[t.group] == 0 {
			twins[t.group], spacings[t.group] = len(tried), spacing(b, t.group)
			tried = append(tried, &trial{group: t.group})
		}
	}
	netCosts := make([]*float64, len(tried)*batch.Seeds)
	err := batch.each(ctx, len(netCosts), blueprint.Lockstep, func(ctx context.Context, i, cores int) (err error) {
		t, n := tried[i/batch.Seeds], first+i%batch.Seeds
		// Other devices cheat on each seed.
		cheating := blueprint.Trial{
			Group: t.group, Every: spacings[t.group], Remainder: (n + 1) % spacings[t.group], Behaviour: t.Behaviour,
		}
		netCosts[i], err = batch.netCostOnTrial(ctx, s, b.Seed+uint64(n),
			run.Options{Trial: cheating, Cores: cores, Unadvised: true})
		return err
	})
	for i, cheating := range netCosts[:len(trials)*batch.Seeds] {
		t := trials[i/batch.Seeds]
		twin := netCosts[twins[t.group]*batch.Seeds+i%batch.Seeds]
		if twin != nil && cheating != nil {
			t.gains = append(t.gains, *twin-*cheating)
		}
	}
	return err
}

// netCostOnTrial is nil if no device was on trial, or there are no transfers.
func (b Batch) netCostOnTrial(ctx context.Context, s *scenarios.Scenario, seed uint64, o run.Options) (*float64, error) {
	seeded, err := s.With(fmt.Sprint("seed=", seed), "expect={}")
	if err != nil {
		return nil, err
	}
	summary, err := b.playOnce(ctx, seeded, o)
	if err != nil {
		return nil, err
	}
	last := summary.Behaviours[len(summary.Behaviours)-1]
	if last.Behaviour != blueprint.TrialLabel {
		return nil, nil
	}
	return last.NetCost, nil
}
