// Package advice holds what d2dlab tells a user to doubt or to change. The tests make each change that it
// suggests, and check that it helps.
package advice

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// Advice is something to tell a user. The zero value has nothing to tell.
type Advice struct {
	Text string
	// Settings are the change that the text suggests, as overrides of the scenario. There may be none.
	Settings []string
}

// say is advice that suggests no change.
func say(format string, args ...any) Advice { return Advice{Text: fmt.Sprintf(format, args...)} }

// set words a change, as in "set d2d.slots: 9". Each setting is a key and its value, with = between them.
func set(settings ...string) Advice {
	return Advice{"set " + strings.ReplaceAll(strings.Join(settings, " and "), "=", ": "), settings}
}

// within puts the advice between two pieces of text.
func (a Advice) within(before, after string) Advice {
	return Advice{before + a.Text + after, a.Settings}
}

// Texts lists the texts of some advice, without the empty ones.
func Texts(advice ...Advice) (texts []string) {
	for _, a := range advice {
		if a.Text != "" {
			texts = append(texts, a.Text)
		}
	}
	return texts
}

// Warnings lists what in a scenario is allowed, but would lead to a wrong conclusion.
func Warnings(s *scenarios.Scenario) []string {
	return append(append([]string{}, s.Blueprint().Notices...), Texts(Doubts(s.Model())...)...)
}

// Doubts has the outcome of each check of a model.
func Doubts(b *blueprint.Model) []Advice {
	return []Advice{
		eventsAfterTheEnd(b), eventsInTheWarmup(b), warmupTakesTheRecording(b), farFromSteadySize(b),
		mergingMatters(b), channelIsOverfull(b), feeIgnoresLoss(b), queueIsTooShort(b),
	}
}

func eventsAfterTheEnd(b *blueprint.Model) Advice {
	if len(b.Events) == 0 || b.Events[len(b.Events)-1].Frame <= b.Frames {
		return Advice{}
	}
	return set(fmt.Sprint("frames=", b.Events[len(b.Events)-1].Frame-b.Warmup)).
		within(fmt.Sprintf("churn.events after frame %d never happen; to see them, ", b.Frames), " or more")
}

func eventsInTheWarmup(b *blueprint.Model) Advice {
	// An event in the first frame only sets the scene.
	unmeasured := func(e blueprint.Event) bool { return e.Frame > 1 && e.Frame <= b.Warmup }
	if !slices.ContainsFunc(b.Events, unmeasured) {
		return Advice{}
	}
	return say("churn.events up to frame %d happen in the warm-up, which is not measured; event frames include the warm-up, so add %[1]d to them", b.Warmup)
}

func feeIgnoresLoss(b *blueprint.Model) Advice {
	collides := b.CollisionWindow > 0 && b.Traits().MayCollide()
	if b.EntryFee != blueprint.AutoFee || !b.Lossy && !collides {
		return Advice{}
	}
	return say("mechanism.entry_fee: auto assumes that no broadcast is lost, so here it may be too high for newcomers to pay; `d2dlab audit` checks that")
}

func queueIsTooShort(b *blueprint.Model) Advice {
	for n, l := range b.Links {
		if l.Weight == 0 || !l.Overflows(b.MostSent(&l)) {
			continue
		}
		if sent := slices.Max(b.Forecast().Send(n, 1)); l.Overflows(sent) {
			return set(fmt.Sprint("b2d.queue=", sent)).within(fmt.Sprintf(
				"a device is sent up to %d chunks at once, and those that its link's queue of %d cannot hold "+
					"count as lost; for room, ", sent, l.Holds()), "")
		}
	}
	return Advice{}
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
	return []string{"Go by each group's own sharing gain: one badly served group inflates that of the crowd."}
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

// Notes puts a result's notes in order: the key ones, which it counts, then others, then what was read from files.
func Notes(s *scenarios.Scenario, key []string, others ...string) (notes []string, keyNotes int) {
	large := s.Model().OnLargeChunks()
	read := slices.DeleteFunc(slices.Clone(s.Blueprint().Notes), func(note string) bool { return slices.Contains(large, note) })
	return slices.Concat(key, large, others, read), len(key) + len(large)
}
