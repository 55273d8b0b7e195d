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
		p.Notes = append(p.Notes, advice.OnSeeds(b)...)
		if len(ownSend) > 0 {
			p.Notes = append(p.Notes, "These groups keep a b2d.send of their own: "+strings.Join(ownSend, ", ")+".")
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
		}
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
	if found.atLeast < found.send {
		p.Notes = append(p.Notes, tooClose(found.mostSeeds()))
	}
	noteGain(p, chosen.runs)
	noteDevicesBelowTarget(p, chosen.runs)
	return nil
}

func tooClose(seeds int) string {
	return fmt.Sprintf("Where two numbers are given, the lower is too close to the target to tell with %d seeds. "+
		"The figures are those of the higher.", seeds)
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
	if chosen[0].Alone.Estimated {
		p.Notes = append(p.Notes,
			"On these links, what the devices would decode on their own is an estimate, and so is the sharing gain.")
	}
}

// noteDevicesBelowTarget tells of devices that the mean hides.
func noteDevicesBelowTarget(p *results.Plan, chosen []*results.Summary) {
	below, judged := 0, 0
	for _, r := range chosen {
		if r.DevicesBelowTarget != nil {
			below, judged = below+*r.DevicesBelowTarget, judged+r.DevicesJudged
		}
	}
	if below > 0 {
		p.Notes = append(p.Notes,
			fmt.Sprintf("That is on average: over all seeds, %d of %d devices still miss the target.", below, judged))
	}
}
