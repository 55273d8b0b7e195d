package main

import (
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/d2dlab/d2dlab/internal/analysis"
	"github.com/d2dlab/d2dlab/results"
)

// cheats are the behaviours to set against honesty.
var cheats = []string{"free-ride", "hide-chunks, by: 1", "misreport-deficit, by: 5", "misreport-deficit, by: -5", "stay-silent"}

// excess is how much more a device pays in a frame by cheating than by honesty.
type excess struct{ cost, net results.Estimate }

// costOfCheating runs each seed twice, with the first four devices cheating and
// with them honest. It rests on the simulated costs and payments alone.
func costOfCheating(seeds int, overrides ...string) map[string]excess {
	// Misreporting by nothing is honesty under a label of its own.
	acts := append([]string{"misreport-deficit, by: 0"}, cheats...)
	fared := make([]results.Behaviour, len(acts)*seeds)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range fared {
		var devices []string
		for device := 1; device <= 4; device++ {
			devices = append(devices, fmt.Sprintf("{device: %d, act: %s}", device, acts[i/seeds]))
		}
		s := must(load("churn", overrides...).With("d2d.allocator=central", fmt.Sprint("seed=", 1+i%seeds), "behaviours=["+strings.Join(devices, ",")+"]"))
		group.Go(func() error {
			fared[i] = simulate(s, "").Behaviours[1]
			return nil
		})
	}
	_ = group.Wait() // A failed run has already panicked.
	found := map[string]excess{}
	for c, cheat := range cheats {
		var cost, net []float64
		for seed, honest := range fared[:seeds] {
			cheating := fared[(c+1)*seeds+seed]
			cost, net = append(cost, cheating.MeanCost-honest.MeanCost), append(net, *cheating.NetCost-*honest.NetCost)
		}
		found[cheat] = excess{analysis.Estimate(cost), analysis.Estimate(net)}
	}
	return found
}

func incentives() {
	const seeds = 8
	pivot := costOfCheating(seeds, "clusters=50", "frames=3000", "mechanism.rule=pivot")
	paper := costOfCheating(seeds, "clusters=50", "frames=3000", "mechanism.rule=paper")
	signed := func(e results.Estimate) string { return fmt.Sprintf("%+.2f ± %.2f", e.Mean, e.CI95) }
	header("Behaviour", "No transfers", "`paper`", "`pivot`")
	for _, cheat := range cheats {
		row("`"+cheat+"`", signed(pivot[cheat].cost), signed(paper[cheat].net), signed(pivot[cheat].net))
	}
}
