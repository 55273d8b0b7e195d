package sheet

import (
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/findings"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
)

// OfRun describes a run or a simulation.
func OfRun(r *results.Summary) *Sheet {
	how := []string{count(r.Devices, "device"), count(r.Frames, "frame"), r.Allocator, fmt.Sprint("seed ", r.Seed)}
	if r.Engine == "run" {
		how = append(how, r.Clock+" on "+r.Link)
	}
	s := &Sheet{Title: title(r.Engine, r.Name, how...), Warnings: slices.Concat(r.Warnings, r.Fidelity.Warnings)}
	met := r.DeliveryRatio >= r.Target
	s.Good = met && r.Complete && r.Fidelity.OK && len(r.Missed) == 0
	switch {
	case !r.Complete:
		s.Verdict = "Incomplete: the figures cover only " + count(r.Frames, "whole frame") + "."
	case !r.Fidelity.OK:
		s.Verdict = "The figures cannot be trusted."
	case len(r.Missed) > 0:
		s.Verdict = "An expected bound was missed: " + strings.Join(r.Missed, "; ") + "."
	default:
		s.Verdict = fmt.Sprintf("The target of %g is %s, with %s less B2D traffic.", r.Target, either(met, "met", "missed"), percent(r.B2DSavings))
	}
	s.fact("delivery ratio", ratio(r.DeliveryRatio), fmt.Sprintf("target %g; Algorithm 1 would deliver %s", r.Target, ratio(r.DeliveryRatio+r.DeliveryGap)))
	s.fact("B2D savings", percent(r.B2DSavings), fmt.Sprintf("%d chunks sent, %d received, %d broadcast", r.B2DSent, r.B2DReceived, r.D2DSent))
	s.fact("mean transfer", optional(r.MeanTransfer), "per lifetime, by the "+r.Rule+" rule")
	s.fact("mean deficit", amount(r.MeanDeficit), count(r.Departures, "departure"))
	if r.Viability != nil {
		s.money(r.Viability, met)
	}
	s.fact("fidelity", either(r.Fidelity.OK, "ok", "FAILED"), fidelityNote(&r.Fidelity))
	s.fact("digest", r.Digest[:min(len(r.Digest), 12)], fmt.Sprintf("%.2f s to set up, %.2f s to run", r.Timing.SetupSeconds, r.Timing.RunSeconds))
	if len(r.Behaviours) > 1 {
		t := Table{"Behaviours, per device and frame:", [][]string{{"behaviour", "devices", "delivery", "cost", "paid", "net cost"}}}
		for _, b := range r.Behaviours {
			t.Rows = append(t.Rows, []string{b.Behaviour, fmt.Sprint(b.Devices), ratio(b.DeliveryRatio), amount(b.MeanCost), optional(b.MeanPayment), optional(b.NetCost)})
		}
		s.Tables = append(s.Tables, t)
	}
	return s
}

func fidelityNote(f *results.Fidelity) string {
	if !f.OK {
		return strings.Join(f.Problems, "; ")
	}
	return fmt.Sprintf("links lost %s by B2D and %s by D2D", percent(f.B2DLoss), percent(f.D2DLoss))
}

func (s *Sheet) money(v *mechanism.Viability, targetMet bool) {
	s.fact("money", either(v.Viable, "viable", "not viable"),
		fmt.Sprintf("saves %s¢ of %s¢ a lifetime; subsidy and escrow %s¢%s", fixed(v.SavedCents, 2), fixed(v.B2DOnlyCents, 2), fixed(v.SubsidyCents, 2),
			either(v.Viable && !targetMet, "; but the target is missed", "")))
}

// OfSolve describes an equilibrium.
func OfSolve(f *findings.Solve) *Sheet {
	s := &Sheet{
		Title: title(f.Command, f.Name, f.Rule+" rule", count(f.Iterations, "iteration")), Warnings: f.Warnings, Good: f.Sustainable,
		Verdict: fmt.Sprintf("The target of %g %s.", f.Target, either(f.Sustainable, "can be met", "is above what any allocation can deliver")),
	}
	s.fact("delivery ratio", fmt.Sprintf("%.6f", f.DeliveryRatio), "under Algorithm 1, with a large field")
	s.fact("B2D savings", percent(f.B2DSavings), "")
	s.fact("mean transfer", ratio(f.MeanTransfer), "per lifetime")
	s.fact("mean deficit", fmt.Sprintf("%.6f", f.MeanDeficit), "at the start of a frame")
	s.money(&f.Viability, f.Sustainable)
	return s
}

// OfAudit describes an audit, with its worst case in full.
func OfAudit(f *findings.Audit) *Sheet {
	s := &Sheet{Title: title(f.Command, f.Name, f.Rule+" rule", count(f.States, "state")), Warnings: f.Warnings, Verdict: "No lie that was tried pays."}
	if f.ShareGaining > 0 {
		s.Verdict = "A lie pays in " + finePercent(f.ShareGaining) + " of the states."
	}
	s.fact("largest gain", amount(f.MaxGain), "")
	s.fact("share gaining", finePercent(f.ShareGaining),
		finePercent(f.ShareFalseDeficit)+" by a false deficit alone, "+finePercent(f.ShareHiddenChunks)+" by hiding chunks alone")
	s.fact("least transfer", amount(f.MinTransfer), "")
	s.fact("individually rational", either(f.IndividuallyRational, "yes", "no"), "staying out pays in "+finePercent(f.ShareStayingOut)+" of the states")
	if f.Worst == nil {
		return s
	}
	cluster := Table{
		fmt.Sprintf("The worst case, in which a block takes %d chunks and there are %d slots:", f.Worst.Chunks, f.Worst.Slots),
		[][]string{{"device", "chunks", "deficit", "place in ties"}},
	}
	for i, state := range f.Worst.Cluster {
		cluster.Rows = append(cluster.Rows, []string{fmt.Sprint(i + 1), fmt.Sprint(state.Chunks), fmt.Sprint(state.Deficit), fmt.Sprint(state.Lot)})
	}
	plays := Table{"Device 1's choice (net = cost now + cost later − transfer):", [][]string{{"report", "decodes", "new deficit", "cost now", "cost later", "transfer", "net"}}}
	for _, p := range []findings.Play{f.Worst.Honest, f.Worst.Deviant} {
		told := "stays out"
		if p.Report != nil {
			told = fmt.Sprintf("%s, deficit %g", count(p.Report.Chunks, "chunk"), p.Report.Deficit)
		}
		plays.Rows = append(plays.Rows, []string{told, either(p.Decodes, "yes", "no"), fmt.Sprint(p.Deficit), ratio(p.Cost), ratio(p.Own - p.Cost), ratio(p.Transfer), ratio(p.Net)})
	}
	s.Tables = []Table{cluster, plays}
	return s
}
