package study

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Plan finds the fewest B2D chunks per device whose delivery ratio, with the
// scenario's own allocator, is at the target or above over its whole interval.
func Plan(ctx context.Context, s *scenarios.Scenario, batch Batch) (*results.Plan, error) {
	if err := cmp.Or(batch.check(s, 2), batch.canPlay(s)); err != nil {
		return nil, err
	}
	b := s.Model()
	ownSend, anyLeft := advice.GroupsWithOwnSend(b)
	if !anyLeft {
		return nil, fault.Input("plan varies b2d.send, and every device is in a group with a send of its own; take that key out of the groups to plan for")
	}
	return fill(batch, "plan", s, func(batch Batch, dir string) (*results.Plan, error) {
		found, err := newPlayer(batch, b.Target(), 1).search(ctx, s)
		if err != nil {
			return nil, err
		}
		p := &results.Plan{
			Heading: run.Heading("plan", s, advice.Warnings(s)...), Target: b.Target(), Seeds: batch.Seeds,
			Reason: found.whyNot(), Fidelity: found.fidelity(),
		}
		var key, others []string
		if len(ownSend) > 0 {
			others = append(others, "These groups keep a b2d.send of their own: "+strings.Join(ownSend, ", ")+".")
		}
		for _, send := range found.sends() {
			t := found.trials[send]
			p.Trials = append(p.Trials, results.Trial{Send: send, DeliveryRatio: t.delivery(), Meets: t.verdict == accepted})
		}
		if found.atLeast > 0 {
			p.SendAtLeast = &found.atLeast
		}
		if found.send > 0 {
			if err := answer(p, found); err != nil {
				return nil, err
			}
			key = caveatsOfAPlan(found.trials[found.send].runs)
		}
		p.Notes, p.KeyNotes = advice.Notes(s, append(key, advice.OnSeeds(b)...), others...)
		return p, folder.WriteResult(dir, p, nil)
	})
}

func answer(p *results.Plan, found *search) error {
	chosen := found.trials[found.send]
	delivered := chosen.delivery()
	p.Feasible, p.Send, p.DeliveryRatio, p.CI95 = true, &found.send, &delivered.Mean, &delivered.CI95
	p.B2DSavings = new(over(chosen.runs, func(r *results.Summary) float64 { return r.B2DSavings }).Mean)
	s, err := found.sending(found.send)
	if err != nil {
		return err
	}
	if b := s.Model(); modelled(b) {
		p.B2DSavings = new(b.Savings())
	}
	noteGain(p, chosen.runs)
	return nil
}

// noteGain says what the answer gains, and warns if that is next to nothing.
func noteGain(p *results.Plan, chosen []*results.Summary) {
	const negligible = 0.01
	gain := sharingGain(chosen)
	if gain == nil {
		return
	}
	p.SharingGain = &gain.Mean
	if gain.Mean < negligible {
		p.Warnings = append(p.Warnings, "devices on their own would need no more than that, so sharing saves nothing here")
	}
}

// caveatsOfAPlan tells of devices that the mean hides, and of a gain that is not exact.
func caveatsOfAPlan(chosen []*results.Summary) (notes []string) {
	below, judged := 0, 0
	for _, r := range chosen {
		if r.DevicesBelowTarget != nil {
			below, judged = below+*r.DevicesBelowTarget, judged+r.DevicesJudged
		}
	}
	if below > 0 {
		notes = append(notes, fmt.Sprintf("The target is met on average: over all seeds, %d of %d devices still miss it.", below, judged))
	}
	if chosen[0].Alone.Estimated {
		notes = append(notes, "The sharing gain is an estimate, since chunks can come late on these links.")
	}
	return notes
}
