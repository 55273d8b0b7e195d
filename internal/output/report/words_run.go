package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/results"
)

// OfRun describes a run or a simulation. Figures that have not settled would only mislead at a glance, so they
// are left to the report and the JSON.
func OfRun(r *results.Summary) *Sheet {
	s := headline(r)
	if !unsettled(r.Settled) {
		s.moneyFacts(r)
	}
	tables := slices.Concat(behaviourTable(r), groupTable(r), sizeTable(r))
	for _, t := range tables {
		if unsettled(r.Settled) {
			t = t.without(moneyColumns(r)...)
		}
		s.Tables = append(s.Tables, t)
	}
	return s
}

// headline is the verdict, and the figures that a viewer would notice.
func headline(r *results.Summary) *Sheet {
	how := []string{count(r.Devices, "device"), count(r.Frames, "frame"), r.Allocator, fmt.Sprint("seed ", r.Seed)}
	if r.Code != "" && r.Code != code.RLC {
		how = append(how, "code "+r.Code)
	}
	if r.Engine == "run" {
		how = append(how, r.Clock+" on "+r.Link+either(r.InProcess, ", in one process", ""))
	}
	if r.Frames > 0 && r.DeviceFrames < int64(r.Devices*r.Frames) {
		how[0] += fmt.Sprintf(", %.1f at a time", float64(r.DeviceFrames)/float64(r.Frames))
	}
	if r.Warmup > 0 {
		how[1] += fmt.Sprintf(" after %d of warm-up", r.Warmup)
	}
	s := &Sheet{
		Title: title(r.Engine, r.Name, how...), Warnings: slices.Concat(r.Warnings, r.Fidelity.Warnings),
	}
	s.takeNotes(r.Notes, r.KeyNotes)
	met, short := r.DeliveryRatio >= r.Target, shortfalls(r)
	s.Good = met && len(short) == 0 && r.Complete && r.Fidelity.OK && len(r.Missed)+len(r.Unchecked) == 0
	switch {
	case !r.Complete:
		s.Verdict = "Incomplete: the figures cover only " + count(r.Frames, "whole frame") + "."
	case !r.Fidelity.OK:
		s.Verdict = "The figures cannot be trusted."
	case len(r.Missed) > 0:
		s.Verdict = "An expected bound was missed: " + strings.Join(r.Missed, "; ") + "."
	case !met:
		s.Verdict = fmt.Sprintf("The target of %s is missed: only %s of the stream arrived.", goal(r.Target), percent(r.DeliveryRatio))
	case len(short) > 0:
		s.Verdict = fmt.Sprintf("The target of %s is missed by %s, although %s of the stream arrived on average.",
			goal(r.Target), strings.Join(short, ", and by "), percent(r.DeliveryRatio))
	default:
		s.Verdict = fmt.Sprintf("The target of %s is met, with %s.", goal(r.Target), traffic(r))
	}
	s.Verdict += notChecked(r.Engine, r.Unchecked) + fullCell(r.CellLoad)
	for _, f := range figure.HeadlinesFirst(figure.All) {
		if f.Headline > 0 && (f.Of(r) != nil || remark(f, r) != "") {
			s.fact(f.Label, shown(f, f.Of(r)), remark(f, r))
		}
	}
	s.cellFact(r.CellLoad)
	s.fact("fidelity", either(r.Fidelity.OK, "ok", "FAILED"), fidelityNote(r))
	s.Footnote = fmt.Sprintf("digest %s · %.2f s to set up, %.2f s to run",
		r.Digest[:min(len(r.Digest), 12)], r.Timing.SetupSeconds, r.Timing.RunSeconds)
	return s
}

const savingsNote = "of cellular (B2D) traffic, against one copy for each device with no loss, as the paper counts"

// remark stands beside a headline figure. A figure can do without one.
func remark(f figure.Figure, r *results.Summary) string {
	switch {
	case f.Key == "delivery_ratio":
		return "of all blocks arrived in time; " + bestCase(r)
	case f.Key == "worst_delivery_ratio" && r.WorstDeliveryRatio != nil:
		return whoDidWorst(r) + fmt.Sprintf("%d of %s below the target", *r.DevicesBelowTarget, count(r.DevicesJudged, "device")) +
			either(r.DevicesJudged < r.Devices, ", leaving out short stays", "")
	case f.Key == "stalls_per_minute" && r.StallsPerMinute != nil:
		return fmt.Sprintf("per device and minute; the longest lasts %g s", *r.LongestStallSeconds)
	case f.Key == "sharing_gain":
		return againstAlone(r)
	case f.Key == "b2d_savings":
		return savingsNote
	}
	return ""
}

func whoDidWorst(r *results.Summary) string {
	if r.WorstDevice == nil || *r.WorstDeliveryRatio == 1 {
		return ""
	}
	return fmt.Sprintf("device %d; ", *r.WorstDevice)
}

// cohortsThatMiss names the honest devices and each group, if they miss the target on average.
func cohortsThatMiss(r *results.Summary) (names []string) {
	if len(r.Behaviours) > 1 && r.Behaviours[0].Behaviour == "honest" && r.Behaviours[0].DeliveryRatio < r.Target {
		names = append(names, fmt.Sprintf("the honest devices as a whole (%s)", percent(r.Behaviours[0].DeliveryRatio)))
	}
	for _, g := range r.Groups {
		if len(r.Groups) > 1 && g.DeliveryRatio < r.Target {
			names = append(names, fmt.Sprintf("the group %s as a whole (%s)", g.Group, percent(g.DeliveryRatio)))
		}
	}
	return names
}

// shortfalls names those whom the mean could hide.
func shortfalls(r *results.Summary) (short []string) {
	if r.DevicesBelowTarget != nil && *r.DevicesBelowTarget > 0 {
		short = append(short, fmt.Sprintf("%d of %s (the worst gets %s)",
			*r.DevicesBelowTarget, count(r.DevicesJudged, "device"), percent(*r.WorstDeliveryRatio)))
	}
	return append(short, cohortsThatMiss(r)...)
}

// bestCase gives what Algorithm 1 makes of the same chunks, with each of its assumptions that the run does not meet.
func bestCase(r *results.Summary) string {
	var assumptions []string
	// A loss that rounds to 0.00% would read as a contradiction.
	if r.Fidelity.D2DLoss >= 0.00005 {
		assumptions = append(assumptions, "no broadcast were lost")
	}
	if slices.ContainsFunc(r.Behaviours, func(b results.Behaviour) bool { return b.Behaviour != "honest" }) {
		assumptions = append(assumptions, "nobody cheated")
	}
	if r.Losses.ShortOfRank > r.DeliveryGap/2 || r.Code != "" && r.Code != code.RLC {
		assumptions = append(assumptions, "no chunk were redundant")
	}
	text := "ideal sharing would deliver " + percent(r.DeliveryRatio+r.DeliveryGap)
	if len(assumptions) == 0 {
		return text
	}
	return text + " if " + strings.Join(assumptions, " and ")
}

func fidelityNote(r *results.Summary) string {
	f := &r.Fidelity
	if !f.OK {
		return strings.Join(f.Problems, "; ")
	}
	var besides []string
	for _, other := range []struct {
		n          int64
		noun, what string
	}{{f.B2DCutOff, "chunk", " lost in outages"}, {f.B2DLate, "late chunk", ""}, {r.Collisions, "collision", ""}} {
		if other.n > 0 {
			besides = append(besides, count(other.n, other.noun)+other.what)
		}
	}
	return fmt.Sprintf("the packets agree with the devices' own records; links lost %s by B2D and %s by D2D",
		percent(f.B2DLoss), percent(f.D2DLoss)) +
		either(len(besides) > 0, "; there were also "+inAList(besides), "")
}
