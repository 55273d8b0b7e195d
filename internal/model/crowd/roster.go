package crowd

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/portable"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Roster lets devices in and out, frame by frame. The frame loop and the analysis each keep their own.
type Roster struct {
	b     *blueprint.Crowd
	kind  kind
	trial blueprint.Trial
	// events are the scripted events that happen, which are all of them unless a study ends the script early.
	events []blueprint.Event
	// known holds device n at index n−1, in the order of first frames, and next indexes the first still to come.
	known []Member
	next  int
	// arrived holds the present devices that came at random, and highest is the last number given out.
	arrived map[wire.Device]*Member
	highest wire.Device
	present []*Member
	// earliestFinal is no later than the final frame of any present member, so Retire has nothing to do before it.
	earliestFinal wire.Block
	freeSlots     []int32
	groups        grouping
	// behaviours has the Label of each device to which the scenario gives a behaviour.
	behaviours map[wire.Device]int32
}

// NewRoster starts before the first frame.
func NewRoster(b *blueprint.Crowd, study blueprint.Intervention) *Roster {
	r := &Roster{
		b: b, kind: kindOf(b), trial: study.Trial, events: b.Events,
		arrived: map[wire.Device]*Member{}, behaviours: map[wire.Device]int32{},
	}
	if study.ScriptEnds > 0 {
		r.events = b.Events[:firstEventFrom(b.Events, study.ScriptEnds)]
	}
	for i, behaviour := range b.Behaviours {
		r.behaviours[behaviour.Device] = int32(i + 1)
	}
	r.known = r.kind.list()
	for i := range r.known {
		r.known[i].Device = wire.Device(i + 1)
	}
	r.highest = wire.Device(len(r.known))
	r.followScript()
	r.groups = newGrouping(b, len(r.known))
	for i := range r.known {
		r.assignLinkAndBehaviour(&r.known[i])
	}
	return r
}

func (r *Roster) followScript() {
	b := r.b
	// lastNamed is the last frame in which the script needs a device, which does not leave by chance before it.
	lastNamed := map[wire.Device]wire.Block{}
	for i, e := range b.Events {
		r.highest, lastNamed[e.Device] = max(r.highest, e.Device), e.Frame
		if e.Action != blueprint.Join || e.Frame > b.Frames {
			continue
		}
		first := e.Frame
		if i >= len(r.events) {
			first = math.MaxInt32
		}
		role := node.Role{Device: wire.Device(len(r.known) + 1), First: first, Last: b.Frames}
		r.known = append(r.known, Member{Role: role, Entry: e.Cluster})
	}
	for i := 0; b.Departs && i < len(r.known); i++ {
		m := &r.known[i]
		m.Last = r.departure(m.Device, min(max(m.First, lastNamed[m.Device]), b.Frames))
	}
	for _, e := range r.events {
		if e.Frame > b.Frames || int(e.Device) > len(r.known) {
			continue
		}
		switch m := &r.known[e.Device-1]; e.Action {
		case blueprint.Leave:
			m.Last = e.Frame - 1
		case blueprint.Kill:
			m.Killed = e.Frame
		case blueprint.Outage:
			m.outages = append(m.outages, e)
		case blueprint.Join, blueprint.Move:
		}
	}
}

// departure draws the last frame of a device that can leave after frame from, or after any later one.
func (r *Roster) departure(device wire.Device, from wire.Block) wire.Block {
	b, random := r.b, r.b.Draws(draw.Stay, device)
	switch b.Stay {
	case 0:
		return from
	case 1:
		return b.Frames
	}
	return from + wire.Block(min(portable.Log(1-random.Float())/portable.Log(b.Stay), float64(b.Frames-from)))
}

func (r *Roster) assignLinkAndBehaviour(m *Member) {
	m.Link = r.groups.linkOf(m.Device)
	m.Label = r.behaviours[m.Device]
	if m.Label > 0 {
		m.Behaviour = r.b.Behaviours[m.Label-1].Behaviour
	} else if r.groups.isOnTrial(m, &r.trial) {
		m.Label, m.Behaviour = int32(len(r.b.Behaviours)+1), r.trial.Behaviour
	}
}

// Admit lets in, and lists, those whose first frame is k. It must be called for each frame in turn.
func (r *Roster) Admit(k wire.Block) (admitted []*Member) {
	for ; r.next < len(r.known) && r.known[r.next].First <= k; r.next++ {
		admitted = append(admitted, &r.known[r.next])
	}
	if k <= r.b.Frames {
		admitted = append(admitted, r.kind.arrive(r, k)...)
	}
	for _, m := range admitted {
		m.present, m.Slot, r.earliestFinal = true, int32(len(r.present)), min(r.earliestFinal, m.Final())
		if last := len(r.freeSlots) - 1; last >= 0 {
			m.Slot, r.freeSlots = r.freeSlots[last], r.freeSlots[:last]
		}
		at, _ := slices.BinarySearchFunc(r.present, m, ByNumber)
		r.present = slices.Insert(r.present, at, m)
	}
	return admitted
}

// ByNumber orders members.
func ByNumber(m, n *Member) int { return cmp.Compare(m.Device, n.Device) }

// Retire removes the members whose final frame is k or before. Their slots go to later arrivals.
func (r *Roster) Retire(k wire.Block) {
	if k < r.earliestFinal {
		return
	}
	r.earliestFinal = math.MaxUint32
	r.present = slices.DeleteFunc(r.present, func(m *Member) bool {
		m.present = m.Final() > k
		if m.present {
			r.earliestFinal = min(r.earliestFinal, m.Final())
		} else {
			r.freeSlots = append(r.freeSlots, m.Slot)
			delete(r.arrived, m.Device)
		}
		return !m.present
	})
}

// Present lists, by number, the members that are admitted and not yet retired. It is valid until the next Admit or
// Retire.
func (r *Roster) Present() []*Member { return r.present }

// Find gives a device's member, or nil if the device is not present.
func (r *Roster) Find(device wire.Device) *Member {
	if at := int(device - 1); at >= 0 && at < len(r.known) {
		if m := &r.known[at]; m.present {
			return m
		}
		return nil
	}
	return r.arrived[device]
}

// Known lists the devices that the scenario or its trace names, present or not.
func (r *Roster) Known() []Member { return r.known }

// Known is [Roster.Known] for a caller that has no roster.
func Known(b *blueprint.Crowd) []Member { return NewRoster(b, blueprint.Intervention{}).known }

// firstEventFrom is the index of the first event in frame k or later.
func firstEventFrom(events []blueprint.Event, k wire.Block) int {
	return sort.Search(len(events), func(i int) bool { return events[i].Frame >= k })
}
