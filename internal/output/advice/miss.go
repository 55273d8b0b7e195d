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
func OnMiss(s *scenarios.Scenario, r *results.Summary, shortOfSlots float64) (notes []string) {
	if r.DeliveryRatio >= r.Target || r.DeviceFrames == 0 {
		return nil
	}
	m := miss{scenario: s, b: s.Model(), r: r}
	l := &r.Losses
	if !m.b.Traits().Shares() && l.CellFull < (1-r.DeliveryRatio)/2 {
		return []string{m.nothingIsShared()}
	}
	// Under rlc, chunks repeat one another only where there are barely enough.
	repeated := l.ShortOfRank
	if m.b.Coding().LargeField {
		repeated = 0
	}
	type cause struct {
		share   float64
		explain func() string
	}
	largest := slices.MaxFunc([]cause{
		{l.Unavoidable - shortOfSlots + l.ShortOfRank - repeated, m.tooFewChunks},
		{repeated, func() string { return "too many chunks repeated the others." + m.try("stream.code="+code.RLC) }},
		{l.CellFull, m.cellIsFull},
		{shortOfSlots, m.tooFewSlots},
		{l.D2DLoss, m.broadcastsAreLost},
		{l.Collided, m.broadcastsCollide},
		{l.Needless + l.WrongDevice, m.slotsAreWasted},
		{l.Killed, func() string { return "the script killed their devices." }},
	}, func(a, b cause) int { return cmp.Compare(a.share, b.share) })
	return []string{fmt.Sprintf("The largest loss is %s of all blocks, because %s",
		percent(largest.share), largest.explain())}
}

// miss is a run that missed its target.
type miss struct {
	scenario *scenarios.Scenario
	b        *blueprint.Model
	r        *results.Summary
}

// try words a change as advice. It gives nothing for one that the scenario could not take.
func (m miss) try(settings ...string) string {
	if _, err := m.scenario.With(settings...); err != nil || len(settings) == 0 {
		return ""
	}
	return " To lose fewer, set " + strings.ReplaceAll(strings.Join(settings, " and "), "=", ": ") + "."
}

// trySlots advises so many slots with some other settings, or as many more as fit the frame.
func (m miss) trySlots(slots int, others ...string) string {
	fit := m.b.Slots + sort.Search(slots-m.b.Slots, func(more int) bool {
		return m.try(slices.Concat(others, []string{fmt.Sprint("d2d.slots=", m.b.Slots+more+1)})...) == ""
	})
	if fit > m.b.Slots {
		others = append(others, fmt.Sprint("d2d.slots=", fit))
	}
	return cmp.Or(m.try(others...), " More slots would need a longer stream.frame.")
}

func (m miss) nothingIsShared() string {
	const text = "Under the allocator none nothing is shared, so each device needs a whole block's chunks of its own."
	sent := float64(m.r.B2DSent) / float64(m.r.DeviceFrames)
	if sent >= m.r.Alone.MeanB2DSent || m.r.Alone.DeliveryRatio <= m.r.DeliveryRatio {
		return text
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
	return text + m.try(settings...)
}

func (m miss) tooFewChunks() string {
	const noticeableShare = 0.1
	text := "clusters had too few chunks between them, however they shared."
	for _, way := range []struct {
		chunks int64
		fate   string
	}{{m.r.Fidelity.B2DLate, "came too late"}, {m.r.Fidelity.B2DCutOff, "were sent into outages"}} {
		// These counts cover the warm-up too.
		share := float64(way.chunks) / float64(max(m.r.B2DSent, 1)) * float64(m.r.Frames) / float64(m.r.Frames+m.r.Warmup)
		if share >= noticeableShare {
			text += fmt.Sprintf(" About %.0f%% of the chunks %s.", 100*min(share, 1), way.fate)
		}
	}
	own, anyLeft := GroupsWithOwnSend(m.b)
	if anyLeft {
		text += " `d2dlab plan` looks for a b2d.send that meets the target."
	}
	if len(own) > 0 {
		text += " These groups have a b2d.send of their own: " + strings.Join(own, ", ") + "."
	}
	return text
}

func (m miss) cellIsFull() string {
	enough := math.Ceil(m.r.CellLoad.Peak * float64(m.b.Cell) / 1e6)
	return "the cell was full." + m.try(fmt.Sprintf("b2d.cell=%.0fmbit", enough))
}

func (m miss) tooFewSlots() string {
	return "there were too few slots for everyone to finish, however they were shared." + m.trySlots(m.b.Chunks)
}

// broadcastsAreLost advises slots to spare, and recoding to put something new in them.
func (m miss) broadcastsAreLost() string {
	const text, margin, hopelessLoss = "broadcasts did not reach the devices that needed them.", 1.5, 0.9
	loss := m.r.Fidelity.D2DLoss
	if loss > hopelessLoss {
		return text
	}
	slots := int(math.Ceil(margin * float64(m.b.Chunks) / (1 - loss)))
	if m.b.Coding().Plain && !m.b.Coding().Thrifty {
		return text + " A plain piece is broadcast only once." + m.trySlots(slots, "stream.code="+code.RLC, "d2d.recode=true")
	}
	if m.b.Recode || m.b.Coding().Thrifty {
		return text + m.trySlots(max(slots, int(margin*float64(m.b.Slots))))
	}
	return text + m.trySlots(slots, "d2d.recode=true")
}

func (m miss) broadcastsCollide() string {
	const text = "broadcasts collided."
	if m.b.Traits().MiniSlots != nil {
		return text
	}
	return text + cmp.Or(m.trySeats(),
		" The allocator slack never collides, but here it needs a longer stream.frame.")
}

func (m miss) slotsAreWasted() string {
	switch {
	case len(m.b.Behaviours) > 0:
		return "the slots were not used as they could have been, and some devices cheat."
	case m.b.Lossy && m.r.Losses.D2DLoss > 0:
		// Devices that have missed a broadcast give up, or go on, at the wrong moments.
		return m.broadcastsAreLost()
	case !m.b.Traits().MayCollide():
		return "the slots were shared badly."
	}
	return "the allocator shared the slots badly." + m.trySeats()
}

// trySeats advises the best allocator that fits the frame. seated needs shorter waits than slack.
func (m miss) trySeats() string {
	if advice := m.try("d2d.allocator=" + node.Slack); advice != "" {
		return advice
	}
	return m.try("d2d.allocator=" + node.Seated)
}
