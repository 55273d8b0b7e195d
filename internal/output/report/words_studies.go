package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/results"
)

func interval(e results.Estimate) string { return percent(e.Mean) + " ± " + percent(e.CI95) }

// signed shows a difference.
func signed(e results.Estimate, scale float64, decimals int) string {
	mean := fixed(scale*e.Mean, decimals)
	return either(strings.HasPrefix(mean, "-"), "", "+") + mean + " ± " + fixed(scale*e.CI95, decimals)
}

// fidelityOfRuns is for a study. It adds nothing for one that simulates.
func (s *Sheet) fidelityOfRuns(f *results.Fidelity) {
	if f != nil {
		s.fact("fidelity", either(f.OK, "ok", "FAILED"), fmt.Sprintf(
			"over all runs the links lost %s by B2D and %s by D2D, with %d late timers and %d frames overrun",
			percent(f.B2DLoss), percent(f.D2DLoss), f.LateTimers, f.OverrunFrames))
	}
}

// OfPlan describes a plan.
func OfPlan(f *results.Plan) *Sheet {
	s := &Sheet{
		Title: title(f.Command, f.Name, count(f.Seeds, "seed")), Warnings: f.Warnings,
		Verdict: either(f.SendAtLeast != nil, "It is too close to tell: ", "The target is missed: ") + f.Reason + ".",
	}
	if f.Feasible {
		gain := "links that could not carry the stream without sharing"
		if f.SharingGain != nil {
			gain = gainInWords(*f.SharingGain)
		}
		s.Verdict = fmt.Sprintf("Send %s per device: that meets the target of %s, with %s.",
			count(*f.Send, "chunk"), goal(f.Target), gain)
		if f.SendAtLeast != nil && *f.SendAtLeast < *f.Send {
			s.Verdict += " As few as " + strconv.Itoa(*f.SendAtLeast) + " may do, but that is too close to the target to tell."
		}
		s.fact("sharing gain", optionalPercent(f.SharingGain), "against the same devices without sharing")
		s.fact("B2D savings", percent(*f.B2DSavings), savingsNote)
	}
	t := Table{
		"What was tried, with 95% confidence intervals:", [][]string{{"chunks sent", "delivery ratio", "meets the target"}},
	}
	for _, trial := range f.Trials {
		holdsTarget := math.Abs(trial.DeliveryRatio.Mean-f.Target) <= trial.DeliveryRatio.CI95
		t.Rows = append(t.Rows, []string{
			fmt.Sprint(trial.Send), interval(trial.DeliveryRatio), either(trial.Meets, "yes", either(holdsTarget, "too close", "no")),
		})
	}
	s.Tables = []Table{t}
	s.takeNotes(f.Notes, f.KeyNotes)
	s.fidelityOfRuns(f.Fidelity)
	return s
}

// OfJob describes a sweep that is ready for Slurm. quote makes a path safe to paste.
func OfJob(f *results.SlurmJob, dir string, arguments []string, quote func(string) string) *Sheet {
	s := &Sheet{
		Title:   title(f.Command, f.Name, count(f.Runs, "run"), count(f.Shards, "shard")),
		Verdict: "The job array is ready.", Warnings: f.Warnings,
	}
	submit := "sbatch --wait " + quote(f.Script)
	for _, argument := range arguments {
		submit += " " + quote(argument)
	}
	s.fact("submit it", submit, "")
	s.fact("then merge", "d2dlab merge "+quote(dir), "")
	return s
}

// OfDoctor describes a machine.
func OfDoctor(f *results.Doctor) *Sheet {
	s := &Sheet{
		Title:   title(f.Command, "", f.Kernel, "d2dlab "+f.Version),
		Verdict: either(f.CanRun, "This machine can emulate.", "This machine can simulate and solve, but not emulate."),
	}
	for _, c := range f.Checks {
		s.fact(c.Name, either(c.OK, "yes", "no"), c.Detail)
		if !f.CanRun && c.Name == "virtual clock" && c.OK {
			s.Verdict = "This machine can emulate only on the virtual clock."
		}
	}
	return s
}
