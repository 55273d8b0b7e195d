package study

import (
	"context"
	"fmt"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/findings"
	"github.com/d2dlab/d2dlab/internal/harness"
	"github.com/d2dlab/d2dlab/scenarios"
)

// Doctor finds what this machine can do by trying it, with runs of one frame.
func Doctor(ctx context.Context) (*findings.Doctor, error) {
	found := &findings.Doctor{Heading: heading("doctor", &blueprint.Blueprint{}), Kernel: harness.Kernel()}
	check := func(name string, ok bool, good, bad string) {
		if !ok {
			good = bad
		}
		found.Checks = append(found.Checks, findings.Check{Name: name, OK: ok, Detail: good})
	}
	plain, err := probe(ctx, "b2d.loss=20%")
	found.CanRun = err == nil
	check("namespaces", found.CanRun, "namespaces, veths, bridges and capture work", fmt.Sprint(err))
	if !found.CanRun {
		return found, err
	}
	lossy, err := probe(ctx, "d2d.loss=20%")
	check("netem", lossy.BackEnd == blueprint.Netem, "links run on netem", harness.NoNetem+"; `auto` does so by itself")
	if plain.BackEnd == blueprint.Netem {
		check("netem seed", plain.Seeded, "netem takes a seed, so runs repeat",
			"runs on netem will not repeat; use Linux 6.6 or later, or `b2d.link: relay`")
	}
	const large = 1000
	limit := fmt.Sprintf("a run can have %d devices", harness.DeviceLimit())
	check("descriptors", harness.DeviceLimit() >= large, limit, limit+"; raise `ulimit -Hn` for more")
	return found, err
}

func probe(ctx context.Context, setting string) (harness.Ready, error) {
	s, err := scenarios.Parse(nil, setting)
	if err != nil {
		return harness.Ready{}, err
	}
	return harness.Probe(ctx, *s.Blueprint())
}
