package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
)

func paper() {
	f := fmt.Sprintf
	capped := command(results.ReadSolution, "solve", "solve paper")
	uncapped := command(results.ReadSolution, "solve-uncapped", "solve paper", "qoe.deficit_cap=none")
	nine := command(results.ReadSolution, "solve-nine-slots", "solve paper", "qoe.deficit_cap=none", "d2d.slots=9")
	run := simulate(load("paper", "clusters=100", "churn.mobility=shuffle"), kept("paper"))
	churning := simulate(load("android", "churn.stay=0.98", "frames=500"), kept("trajectories"))
	plan := command(results.ReadPlan, "plan", "plan android")
	market := mechanism.Market{
		DollarsPerGB: 10, BitsPerSecond: 250e3, Frame: time.Second / 2, Stay: 0.9995, WorthlessDeficit: 15,
	}
	theirs, ours := market.Viability(0.6, 18039), market.Viability(0.6, capped.MeanTransfer)

	header("Result", "The paper", "d2dlab")
	row("Delivery in its numerical setting", "a target of 0.95",
		f("%.4f at best; %.4f over GF(2⁸); %.4f with 9 slots", capped.DeliveryRatio, run.DeliveryRatio, nine.DeliveryRatio))
	row("Deficit distribution", "within 0–13",
		f("mean %.1f without a cap; %.2f with a cap of 13; %.2f with 9 slots",
			uncapped.MeanDeficit, capped.MeanDeficit, nine.MeanDeficit))
	row("Convergence", "value iteration over 260⁴ × 3⁴ states",
		f("%d iterations with the cap, %d without", capped.Iterations, uncapped.Iterations))
	row("Mean transfer", "18,039",
		f("%.0f with the cap (%.0f simulated); %.0f without",
			capped.MeanTransfer, *run.MeanTransfer, uncapped.MeanTransfer))
	row("Trajectories at δ = 0.98", "sharp jumps at frequent resets",
		f("the same: %d resets in %d device-frames", churning.Departures, churning.DeviceFrames))
	row("Value error of back-off", "10–15%", "[slightly more](allocators.md#measured)")
	row("Chunks for 0.95", "4, saving 60%",
		f("%d, saving %.0f%% and delivering %.3f ± %.3f", *plan.Send, 100**plan.B2DSavings, *plan.DeliveryRatio, *plan.CI95))
	row("Viability", "31.25¢ alone, 18.75¢ saved, a subsidy of about 11.3¢",
		f("%.2f¢, %.2f¢ and %.2f¢ from its inputs; %.2f¢ with our transfer",
			theirs.B2DOnlyCents, theirs.SavedCents, theirs.SubsidyCents, ours.SubsidyCents))
	row("Truthfulness", "a dominant strategy", "[a lie often pays](mechanism.md#the-audit), even with 9 slots")
	fmt.Println("\nThe plots are in", kept(""))
}

func allocators() {
	names := []string{"backoff", "ordered", "seated", "slack", "random"}
	header("`churn`, with", "`central` delivers", "`backoff`", "`ordered`", "`seated`", "`slack`", "`random`")
	for _, overrides := range [][]string{
		{}, {"d2d.countdown=freeze"}, {"d2d.windows.phase2=[5ms,10ms]", "d2d.windows.phase3=[10ms,15ms]"},
		{"devices=8", "b2d.send=[1,2,3]"},
		{"d2d.collision_window=200us"},
		{"d2d.collision_window=200us", "churn.arrivals=0.65/s", "stream.frame=1500ms"},
		{"d2d.loss=10%"}, {"d2d.loss=5%", "d2d.slots=10"},
		{"d2d.loss=20%", "d2d.slots=6", "devices=3", "b2d.send=6", "b2d.loss=10%"},
	} {
		found := must(testbed.Compare(context.Background(), load("churn", overrides...),
			testbed.CompareOptions{Allocators: names}))
		cells := []string{changes(overrides), fmt.Sprintf("%.3f", found.Allocators["central"].DeliveryRatio.Mean)}
		for _, name := range names {
			a := found.Allocators[name]
			cells = append(cells, fmt.Sprintf("%s (%.3f)", percent(a.ValueError), a.DeliveryRatio.Mean))
		}
		row(cells...)
	}
}

func audits() {
	header("Scenario", "Largest gain", "States in which a lie pays", "by deficit alone", "by hiding alone")
	share := func(x float64) string { return fmt.Sprintf("%.1f%%", 100*x) }
	for _, c := range [][]string{
		{"The defaults, with 9 slots", "d2d.slots=9", "churn.stay=0.9995"}, {"`churn`"},
		{"`churn`, quadratic cost", "qoe.cost=quadratic"},
	} {
		a := command(results.ReadAudit, "audit", "audit churn --seeds 0", c[1:]...)
		row(c[0], fmt.Sprintf("%.1f", a.MaxGain), share(a.ShareGaining),
			share(a.ShareFalseDeficit), share(a.ShareHiddenChunks))
	}
}

func cheats() {
	columns, rows := []string{"Cheat"}, [][]string{}
	for _, c := range [][2]string{
		{"paper", "slack"}, {"pivot", "slack"}, {"observed", "slack"}, {"observed", "backoff"},
	} {
		a := command(results.ReadAudit, "cheats-"+c[0]+"-"+c[1], "audit churn", "mechanism.rule="+c[0], "d2d.allocator="+c[1])
		columns = append(columns, "`"+c[0]+"`, `"+c[1]+"`")
		for i, p := range a.Played {
			if i == len(rows) {
				rows = append(rows, []string{"`" + p.Behaviour + "`"})
			}
			cell := fmt.Sprintf("%+.2f ± %.2f", p.Gain.Mean, p.Gain.CI95)
			if p.Pays {
				cell = "**" + cell + "**"
			}
			rows[i] = append(rows[i], cell)
		}
	}
	header(columns...)
	for _, cells := range rows {
		row(cells...)
	}
}

// beaten lists the cheats that pay under observed and slack.
func beaten() {
	header("Scenario", "Cheats that pay")
	for _, c := range [][]string{
		{"paper"}, {"churn", "d2d.loss=5%", "d2d.slots=10"}, {"churn", "d2d.loss=10%", "mechanism.entry_fee=auto"},
	} {
		overrides := append([]string{"mechanism.rule=observed", "d2d.allocator=slack"}, c[1:]...)
		var paying []string
		for _, p := range command(results.ReadAudit, "beaten", "audit "+c[0], overrides...).Played {
			if p.Pays {
				paying = append(paying, fmt.Sprintf("`%s` %+.1f ± %.1f", p.Behaviour, p.Gain.Mean, p.Gain.CI95))
			}
		}
		row("`"+strings.Join(c, "`, `")+"`", strings.Join(paying, ", "))
	}
}

// fees shows how much of the subsidy the automatic entry fee takes back.
func fees() {
	header("Scenario", "Transfers under `observed`", "Entry fee", "Subsidy left", "Subsidy under `paper`")
	for _, c := range [][]string{{"`churn`"}, {"The defaults, with 9 slots", "d2d.slots=9", "churn.stay=0.9995"}} {
		withFee := append([]string{"mechanism.rule=observed", "mechanism.entry_fee=auto"}, c[1:]...)
		observed := command(results.ReadSolution, "fee", "solve churn", withFee...)
		papers := command(results.ReadSolution, "fee", "solve churn", c[1:]...)
		fee := observed.Viability.EntryFee
		cells := []string{c[0]}
		for _, sum := range []float64{observed.MeanTransfer, fee, observed.MeanTransfer - fee, papers.MeanTransfer} {
			cells = append(cells, fmt.Sprintf("%.1f", sum))
		}
		row(cells...)
	}
}

// settling shows how far a cold run's costs are from those of the long run.
func settling() {
	header("The defaults, with", "Value error of `backoff`")
	for _, warmup := range []string{"warmup=0", "warmup=auto"} {
		found := command(results.ReadComparison, "settling", "compare paper --allocators backoff",
			"qoe.deficit_cap=none", warmup)
		row("`"+warmup+"`", percent(found.Allocators["backoff"].ValueError))
	}
}
