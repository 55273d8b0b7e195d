// Package doctor tells what a machine can do, and the fix for what it cannot.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/emulator"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Examine finds what this machine can do by trying it, with runs of one frame.
func Examine(ctx context.Context) (*results.Doctor, error) {
	found := &results.Doctor{Heading: run.Heading("doctor", &blueprint.Blueprint{}), Kernel: launcher.Kernel()}
	check := func(name string, ok bool, good, bad string) {
		if !ok {
			good = bad
		}
		found.Checks = append(found.Checks, results.Check{Name: name, OK: ok, Detail: good})
	}
	plain, err := probe(ctx, "b2d.loss=20%")
	found.CanRun = err == nil
	check("namespaces", found.CanRun, "namespaces, veths, bridges and capture work", fmt.Sprint(err))
	if !found.CanRun {
		return found, err
	}
	lossy, err := probe(ctx, "d2d.loss=20%")
	check("netem", lossy.BackEnd == blueprint.Netem, "links run on netem", hostlinks.NoNetem+"; `auto` does so by itself")
	if plain.BackEnd == blueprint.Netem {
		check("netem seed", plain.Seeded, "netem takes a seed, so runs repeat",
			"runs on netem will not repeat; use Linux 6.6 or later, or `b2d.link: relay`")
	}
	const large = 1000
	limits := launcher.Limits(launcher.MaxDevices)
	check("descriptors", limits[0].Sure >= large, "there are enough for a large run", "they are few; "+limits[0].Fix)
	tightest := slices.MinFunc(limits, func(a, b launcher.Limit) int { return cmp.Compare(a.Sure, b.Sure) })
	most := fmt.Sprintf("a run can have %d devices", min(tightest.Sure, launcher.MaxDevices))
	if tightest.Sure < launcher.MaxDevices {
		most += fmt.Sprintf(", for want of %s; for %d, %s", tightest.Resource, launcher.MaxDevices, tightest.Fix)
	}
	check("devices", tightest.Sure >= large, most, most)
	return found, err
}

func probe(ctx context.Context, setting string) (launcher.Ready, error) {
	s, err := scenarios.Parse(nil, setting, "frames=1", "devices=1", "d2d.allocator=none")
	if err != nil {
		return launcher.Ready{}, err
	}
	return emulator.Probe(ctx, s.Blueprint(), launcher.Site{Devices: 1})
}
