// Package doctor tells what a machine can do, and the fix for what it cannot.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/emulator"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Examine finds what this machine can do by trying it, with runs of one frame.
func Examine(ctx context.Context) (*results.Doctor, error) {
	found := &results.Doctor{Heading: run.Heading("doctor", &scenarios.Scenario{}), Kernel: launcher.Kernel()}
	check := func(name string, ok bool, detail, detailIfFailed string) {
		if !ok {
			detail = detailIfFailed
		}
		found.Checks = append(found.Checks, results.Check{Name: name, OK: ok, Detail: detail})
	}
	plain, err := probe(ctx, "b2d.loss=20%")
	found.CanRun = err == nil
	check("namespaces", found.CanRun, "namespaces, veths, bridges and capture work", fmt.Sprint(err))
	if !found.CanRun {
		found.Checks = append(found.Checks, virtualClock(ctx))
		return found, err
	}
	_, lacking := probe(ctx, "d2d.loss=20%", "b2d.link=netem")
	check("netem", lacking == nil, "links can run on netem", "nothing needs doing, since the relay in d2dlab takes over: "+hostlinks.NoNetem+". "+
		"The virtual clock has a netem of its own")
	if lacking == nil {
		check("netem seed", plain.Seeded, "netem takes a seed, so runs on it repeat",
			"before Linux 6.6 netem takes no seed, so lockstep takes the relay, on which runs repeat")
	}
	found.Checks = append(found.Checks, virtualClock(ctx))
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

// virtualClock boots the private kernel, and plays a frame on its netem.
func virtualClock(ctx context.Context) results.Check {
	const name, offers = "virtual clock", "any program repeats, and needs no root, namespaces or netem"
	s, err := scenarios.Parse(nil, "clock=virtual", "b2d.link=netem", "d2d.loss=20%", "frames=1", "devices=1")
	if err != nil {
		return results.Check{Name: name, Detail: err.Error()}
	}
	summary, err := run.Run.Play(ctx, s, run.Options{Unpriced: true, Unadvised: true})
	if err != nil {
		reason := strings.TrimPrefix(err.Error(), launcher.ErrUnavailable.Error()+": ")
		return results.Check{Name: name, Detail: reason + ". With `clock: virtual` " + offers}
	}
	return results.Check{Name: name, OK: true, Detail: summary.Kernel + " boots. With `clock: virtual` " + offers}
}

func probe(ctx context.Context, settings ...string) (launcher.Ready, error) {
	s, err := scenarios.Parse(nil, append(settings, "frames=1", "devices=1", "d2d.allocator=none")...)
	if err != nil {
		return launcher.Ready{}, err
	}
	return emulator.Probe(ctx, run.Run.Of(s), launcher.Site{Devices: 1})
}
