package advice

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// OnMiss says why a run missed its target, and what would help. It rests on what was measured, so it cannot
// contradict the figures beside it. shortOfSlots is the share of blocks that were unavoidably lost although
// their cluster had enough chunks.
func OnMiss(s *scenarios.Scenario, r *results.Summary, shortOfSlots float64) Advice {
	if r.DeliveryRatio >= r.Target || r.DeviceFrames == 0 {
		return Advice{}
	}
	m := miss{scenario: s, b: s.Model(), r: r}
	l := &r.Losses
	if !m.b.Traits().Shares() && l.CellFull < (1-r.DeliveryRatio)/2 {
		return m.nothingIsShared()
	}
	// Under rlc, chunks repeat one another only where there are barely enough.
	repeated := l.ShortOfRank
	if m.b.Coding().LargeField {
		repeated = 0
	}
	type cause struct {
		share   float64
		explain func() Advice
	}
	largest := slices.MaxFunc([]cause{
		{l.Unavoidable - shortOfSlots + l.ShortOfRank - repeated, m.tooFewChunks},
		{repeated, func() Advice { return m.try("too many chunks carried nothing new.", "stream.code="+code.RLC) }},
		{l.CellFull, m.cellIsFull},
		{shortOfSlots, m.tooFewSlots},
		{l.D2DLoss, m.broadcastsAreLost},
		{l.Collided, m.broadcastsCollide},
		{l.Needless + l.WrongDevice, m.slotsAreWasted},
		{l.Killed, func() Advice { return say("churn.events killed their devices.") }},
	}, func(a, b cause) int { return cmp.Compare(a.share, b.share) })
	return largest.explain().within(percent(largest.share)+" of all blocks were lost because ", "")
}

// miss is a run that missed its target.
type miss struct {
	scenario *scenarios.Scenario
	b        *blueprint.Model
	r        *results.Summary
}

// allows reports whether the scenario could take a change.
func (m miss) allows(settings ...string) bool {
	_, err := m.scenario.With(settings...)
	return err == nil && len(settings) > 0
}

// try follows a cause with a change that would help, if the scenario allows it.
func (m miss) try(cause string, settings ...string) Advice {
	if !m.allows(settings...) {
		return Advice{Text: cause}
	}
	return set(settings...).within(cause+" To lose fewer, ", ".")
}

// trySlots advises so many slots with some other settings, or as many more as fit the frame.
func (m miss) trySlots(cause string, slots int, others ...string) Advice {
	fit := m.b.Slots + sort.Search(slots-m.b.Slots, func(more int) bool {
		return !m.allows(slices.Concat(others, []string{fmt.Sprint("d2d.slots=", m.b.Slots+more+1)})...)
	})
	if fit > m.b.Slots {
		others = append(others, fmt.Sprint("d2d.slots=", fit))
	}
	if !m.allows(others...) {
		cause += " More slots would need a longer stream.frame."
	}
	return m.try(cause, others...)
}

func (m miss) nothingIsShared() Advice {
	const text = "Under the allocator none nothing is shared, so each device needs a whole block's chunks of its own."
	sent := float64(m.r.B2DSent) / float64(m.r.DeviceFrames)
	if sent >= m.r.Alone.MeanB2DSent || m.r.Alone.DeliveryRatio <= m.r.DeliveryRatio {
		return Advice{Text: text}
	}
	var settings []string
	if len(m.b.B2D.Send) > 0 {
		settings = append(settings, "b2d.send=auto")
	}
	for n, group := range m.b.Groups {
		if m.b.HasDevicesIn(n) && group.OwnSend && len(m.b.Links[group.FirstLink].Send) > 0 {
			settings = append(settings, "groups."+group.Name+".b2d.send=auto")
		}
	}
	return m.try(text, settings...)
}

func (m miss) tooFewChunks() Advice {
	const noticeableShare = 0.1
	text := "clusters received too few chunks from the base station"
	for _, way := range []struct {
		chunks int64
		fate   string
	}{{m.r.Fidelity.B2DLate, "came too late"}, {m.r.Fidelity.B2DCutOff, "were sent into outages"}} {
		// These counts cover the warm-up too.
		share := float64(way.chunks) / float64(max(m.r.B2DSent, 1)) * float64(m.r.Frames) / float64(m.r.Frames+m.r.Warmup)
		if share >= noticeableShare {
			text += fmt.Sprintf(" (about %.0f%% of the chunks %s)", 100*min(share, 1), way.fate)
		}
	}
	own, anyLeft := GroupsWithOwnSend(m.b)
	switch {
	case len(own) == 0:
		return say("%s. `d2dlab plan` looks for a b2d.send that meets the target.", text)
	case anyLeft:
		return say("%s. `d2dlab plan` looks for a b2d.send that meets the target, but these groups keep their own: %s.",
			text, strings.Join(own, ", "))
	}
	return say("%s. Try another b2d.send in these groups: %s.", text, strings.Join(own, ", "))
}

func (m miss) cellIsFull() Advice {
	enough := math.Ceil(m.r.CellLoad.Peak * float64(m.b.Cell) / 1e6)
	return m.try("the cell was full.", fmt.Sprintf("b2d.cell=%.0fmbit", enough))
}

func (m miss) tooFewSlots() Advice {
	return m.trySlots("a frame has too few slots for all the broadcasts that are needed.", m.b.Chunks)
}

// broadcastsAreLost advises slots to spare, and recoding to put something new in them.
func (m miss) broadcastsAreLost() Advice {
	const text, margin, hopelessLoss = "broadcasts did not reach the devices that needed them.", 1.5, 0.9
	loss := m.r.Fidelity.D2DLoss
	if loss > hopelessLoss {
		return Advice{Text: text}
	}
	slots := int(math.Ceil(margin * float64(m.b.Chunks) / (1 - loss)))
	if m.b.Coding().Plain && !m.b.Coding().Thrifty {
		return m.trySlots("broadcasts were lost, and a plain piece is broadcast only once.", slots, "stream.code="+code.RLC, "d2d.recode=true")
	}
	if m.b.Recode || m.b.Coding().Thrifty {
		return m.trySlots(text, max(slots, int(margin*float64(m.b.Slots))))
	}
	return m.trySlots(text, slots, "d2d.recode=true")
}

func (m miss) broadcastsCollide() Advice {
	const text = "broadcasts collided."
	if m.b.Traits().MiniSlots != nil {
		return Advice{Text: text}
	}
	if advice := m.trySeats(text); advice.Settings != nil {
		return advice
	}
	return say(text + " The allocator slack never collides, but here it needs a longer stream.frame.")
}

func (m miss) slotsAreWasted() Advice {
	switch {
	case len(m.b.Behaviours) > 0:
		return say("slots were wasted, and some devices cheat.")
	case m.b.Lossy && m.r.Losses.D2DLoss > 0:
		// Devices that have missed a broadcast give up, or go on, at the wrong moments.
		return m.broadcastsAreLost()
	case !m.b.Traits().MayCollide():
		return say("slots went to the wrong devices.")
	}
	return m.trySeats("the allocator wasted slots, or gave them to the wrong devices.")
}

// trySeats advises the best allocator that fits the frame. seated needs shorter waits than slack.
func (m miss) trySeats(cause string) Advice {
	if m.allows("d2d.allocator=" + node.Slack) {
		return m.try(cause, "d2d.allocator="+node.Slack)
	}
	return m.try(cause, "d2d.allocator="+node.Seated)
}
