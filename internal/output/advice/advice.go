// Package advice holds what d2dlab tells a user to doubt or to change. Advice that names a setting
// writes it as "key: value", and the tests make that very change and check that it helps.
package advice

import (
	"fmt"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// Warnings lists what in a scenario is allowed, but would lead to a wrong conclusion.
func Warnings(s *scenarios.Scenario) []string {
	warnings := append([]string{}, s.Blueprint().Notices...)
	for _, check := range []func(*blueprint.Model) string{
		eventsAfterTheEnd, eventsInTheWarmup, warmupTakesTheRecording, farFromSteadySize,
		mergingMatters, channelIsOverfull, feeIgnoresLoss, queueIsTooShort,
	} {
		if warning := check(s.Model()); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

func eventsAfterTheEnd(b *blueprint.Model) string {
	if len(b.Events) == 0 || b.Events[len(b.Events)-1].Frame <= b.Frames {
		return ""
	}
	return fmt.Sprintf("churn.events after frame %d never happen; to see them, set frames: %d or more",
		b.Frames, b.Events[len(b.Events)-1].Frame-b.Warmup)
}

func eventsInTheWarmup(b *blueprint.Model) string {
	// An event in the first frame only sets the scene.
	unmeasured := func(e blueprint.Event) bool { return e.Frame > 1 && e.Frame <= b.Warmup }
	if !slices.ContainsFunc(b.Events, unmeasured) {
		return ""
	}
	return fmt.Sprintf("churn.events up to frame %d happen in the warm-up, which is not measured; their frames count from its start, so add %[1]d to them", b.Warmup)
}

func feeIgnoresLoss(b *blueprint.Model) string {
	collides := b.CollisionWindow > 0 && b.Traits().MayCollide()
	if b.EntryFee != blueprint.AutoFee || !b.Lossy && !collides {
		return ""
	}
	return "an automatic mechanism.entry_fee reckons that no broadcast is lost, so here newcomers may rather listen than pay it; `d2dlab audit` finds out"
}

func queueIsTooShort(b *blueprint.Model) string {
	for n, l := range b.Links {
		if l.Weight == 0 || !l.Overflows(b.MostSent(&l)) {
			continue
		}
		if sent := slices.Max(b.Forecast().Send(n, 1)); l.Overflows(sent) {
			return fmt.Sprintf("a device is sent up to %d chunks at once, and those that its link's queue of %d cannot hold "+
				"count as lost; for room, set b2d.queue: %[1]d", sent, l.Holds())
		}
	}
	return ""
}

// OnGroups tells when the crowd's sharing gain would be misread. A group that is sent little and
// decodes less takes its costly blocks out of the sum, which looks like a gain even without sharing.
func OnGroups(r *results.Summary) (notes []string) {
	const noticeable = 0.02
	if r.SharingGain == nil || len(r.Groups) < 2 {
		return nil
	}
	best := math.Inf(-1)
	for _, g := range r.Groups {
		if g.SharingGain != nil {
			best = max(best, *g.SharingGain)
		}
	}
	if math.IsInf(best, -1) || *r.SharingGain < best+noticeable {
		return nil
	}
	return []string{"The crowd's sharing gain is above that of every group, because a group decodes few of its blocks, with sharing or alone. Go by the groups' own gains."}
}

// GroupsWithOwnSend names those with devices that a change of b2d.send would pass by, and reports whether any
// device is left.
func GroupsWithOwnSend(b *blueprint.Model) (names []string, anyLeft bool) {
	for n, group := range b.Groups {
		switch {
		case !b.HasDevicesIn(n):
		case group.OwnSend:
			names = append(names, group.Name)
		default:
			anyLeft = true
		}
	}
	return names, anyLeft
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
