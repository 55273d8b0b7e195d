package report

import (
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
)

const transferNote, deficitNote = "paid to a device over its stay, in units of the viewer's cost", "blocks that a device lags behind its target"

func (s *Sheet) moneyFacts(r *results.Summary) {
	if r.MeanTransfer != nil {
		s.fact("mean transfer", amount(*r.MeanTransfer), transferNote+" (rule: "+r.Rule+")")
	}
	s.fact("mean deficit", amount(r.MeanDeficit), deficitNote)
	if r.PricingNote != "" {
		s.KeyNotes = append(s.KeyNotes, r.PricingNote)
	}
	if r.Viability != nil {
		s.money(r.Viability, r.DeliveryRatio >= r.Target && len(cohortsThatMiss(r)) == 0, unsettled(r.Settled))
	}
}

func (s *Sheet) money(v *mechanism.Viability, targetMet, unsettled bool) {
	verdict := either(v.Viable, "viable", "not viable")
	sums := fmt.Sprintf("over a stay, a device saves %s¢ of %s¢ in cellular data, and paying it costs %s¢",
		fixed(v.SavedCents, 2), fixed(v.B2DOnlyCents, 2), fixed(v.SubsidyCents, 2))
	if v.EntryFee > 0 {
		sums += ", after an entry fee of " + amount(v.EntryFee)
	}
	switch {
	case !targetMet:
		verdict, sums = "not viable", "because the target is missed; "+sums
	case unsettled:
		verdict = "no verdict"
	}
	s.fact("money", verdict, sums)
}

// OfSolve describes an equilibrium.
func OfSolve(f *results.Solution) *Sheet {
	s := &Sheet{
		Title: title(f.Command, f.Name, f.Rule+" rule", count(f.Iterations, "iteration")), Warnings: f.Warnings,
		Good: f.Sustainable,
		Verdict: fmt.Sprintf("In the model, the target of %s %s.",
			goal(f.Target), either(f.Sustainable, "can be met", "is missed: even ideal sharing delivers only "+percent(f.DeliveryRatio))),
	}
	s.fact("delivery ratio", percent(f.DeliveryRatio), "with ideal sharing, and no lost broadcast")
	if f.SharingGain != nil {
		s.fact("sharing gain", percent(*f.SharingGain), "against the same devices without sharing")
	}
	s.fact("B2D savings", percent(f.B2DSavings), savingsNote)
	s.fact("mean transfer", amount(f.MeanTransfer), transferNote)
	s.fact("mean deficit", amount(f.MeanDeficit), deficitNote)
	s.money(&f.Viability, f.Sustainable, false)
	if len(f.Cures) > 0 {
		s.KeyNotes = []string{"In this model the target is met with " + strings.Join(f.Cures, ", or with ") +
			"; a real allocator can need more, which `d2dlab plan` measures."}
	}
	s.takeNotes(f.Notes, f.KeyNotes)
	return s
}
