package history

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Effect is what the events at the start of a stretch did. It comes from simulations on the same
// random draws, with those events and without. A device's own past would not do: a tunnel can follow any event.
type Effect struct {
	With, Without Count
	// Hit is the device that lost most because of the events, if any did beyond chance.
	Hit *Hit
}

// Hit is how one device fared, in those frames that it has in all those simulations.
type Hit struct {
	Count
	Device wire.Device
	// Caused counts the blocks that it lost only with the events, and Spared those that it lost only without.
	Caused, Spared int64
	// FirstLoss is the frame of the first Caused loss, and Cause the commonest cause of those losses.
	FirstLoss wire.Block
	Cause     Cause
	// Size and SizeWithout are the sizes of its cluster at the last Caused loss, with the events and without.
	Size, SizeWithout int
	// Alike lists the first few others that lost just as much because of the events.
	Alike []wire.Device
	// ToTheEnd means that the counts go on past later events, to the end of the run.
	ToTheEnd bool `json:",omitempty"`

	causes     causeCounts
	lostInTwin int64
	// cutOff means that the events took its own link away.
	cutOff bool
}

// Harm is how many more blocks it lost with the events than without.
func (h *Hit) Harm() int64 { return h.Caused - h.Spared }

// Simulator plays a model through a frame, and hands over each measured row. The events from scriptEnds on do not
// happen, unless that is 0.
type Simulator func(b *blueprint.Model, scriptEnds, through wire.Block, each func(Row)) error

// mostResimulatedRows keeps the search for effects to under a minute.
const mostResimulatedRows = 20_000_000

// FindEffects works out the effects that the stretches lack, from the first on, as far as that is affordable.
func (s *Story) FindEffects(b *blueprint.Model, simulate Simulator) error {
	wanted := s.affordableStretches(b)
	if len(wanted) == 0 {
		return nil
	}
	played, err := s.record(b, 0, s.Stretches[wanted[0]].First, simulate)
	if err != nil {
		return err
	}
	for _, i := range wanted {
		c := comparison{played: played, withoutLaterEvents: played, first: s.Stretches[i].First, last: s.lastOf(i), end: s.Last}
		if c.last < c.end {
			if c.withoutLaterEvents, err = s.record(b, c.last+1, c.first, simulate); err != nil {
				return err
			}
		}
		effect, err := c.against(b, simulate)
		if err != nil {
			return err
		}
		effect.With = played.stretches[i]
		s.Stretches[i].Effect = effect
	}
	return nil
}

// record simulates a script to the story's end, and keeps the rows from a frame on.
func (s *Story) record(b *blueprint.Model, scriptEnds, from wire.Block, simulate Simulator) (*record, error) {
	kept := &record{devices: map[wire.Device]*deviceRecord{}, stretches: make([]Count, len(s.Stretches))}
	stretch := 0
	return kept, simulate(b, scriptEnds, s.Last, func(r Row) {
		for r.Frame > s.lastOf(stretch) {
			stretch++
		}
		if r.Frame >= from {
			kept.add(r, stretch)
		}
	})
}

// lastOf is the last frame of the stretch with an index.
func (s *Story) lastOf(stretch int) wire.Block {
	if stretch+1 < len(s.Stretches) {
		return s.Stretches[stretch+1].First - 1
	}
	return s.Last
}

func (s *Story) affordableStretches(b *blueprint.Model) (indices []int) {
	var frames int64
	for i, stretch := range s.Stretches {
		scripted := slices.ContainsFunc(b.Events, func(e blueprint.Event) bool { return e.Frame == stretch.First })
		if stretch.Events == nil || !scripted || stretch.Effect != nil {
			continue
		}
		// Each stretch takes a whole simulation with its events as the last, and one without them.
		frames += 2 * int64(s.Last)
		if frames*int64(b.Census.Peak) > mostResimulatedRows {
			break
		}
		indices = append(indices, i)
	}
	return indices
}

// record is what became of each device in one simulation.
type record struct {
	devices   map[wire.Device]*deviceRecord
	stretches []Count
}

type deviceRecord struct {
	first, last wire.Block
	losses      []loss
}

type loss struct {
	frame wire.Block
	size  int32
	cause Cause
}

func (p *record) add(r Row, stretch int) {
	p.stretches[stretch].add(r.Lost)
	f := p.devices[r.Device]
	if f == nil {
		f = &deviceRecord{first: r.Frame}
		p.devices[r.Device] = f
	}
	f.last = r.Frame
	if r.Lost {
		f.losses = append(f.losses, loss{r.Frame, int32(r.Size), r.Cause})
	}
}

// outcome tells whether a device has a row in a frame, and its loss there if it has one.
func (p *record) outcome(device wire.Device, k wire.Block) (lost *loss, there bool) {
	f := p.devices[device]
	if f == nil || k < f.first || k > f.last {
		return nil, false
	}
	if at, found := slices.BinarySearchFunc(f.losses, k, func(l loss, k wire.Block) int { return cmp.Compare(l.frame, k) }); found {
		return &f.losses[at], true
	}
	return nil, true
}

// comparison is for the events that begin the stretch from first to last, in a story that goes on to end.
type comparison struct {
	// played has all events, and withoutLaterEvents none after these.
	played, withoutLaterEvents *record
	first, last, end           wire.Block
}

// against sets the records against a twin, whose script ends before the events.
//
// Their harm does not stop when another event comes, however soon. So it is counted to the end, as if no other came,
// but only up to what the device did lose more than in the twin, since a later event may have mended it.
func (c comparison) against(b *blueprint.Model, simulate Simulator) (*Effect, error) {
	effect, inStretch, toTheEnd := &Effect{}, hits{}, hits{}
	err := simulate(b, c.first, c.end, func(twin Row) {
		if twin.Frame < c.first {
			return
		}
		if twin.Frame <= c.last {
			effect.Without.add(twin.Lost)
			inStretch.compare(c, twin)
		}
		toTheEnd.compare(c, twin)
	})
	if effect.Hit = toTheEnd.worst(b, c.first); effect.Hit != nil {
		effect.Hit.ToTheEnd = c.last < c.end
	} else {
		// A short harm can drown in the chance of a long run.
		effect.Hit = inStretch.worst(b, c.first)
	}
	return effect, err
}

type hits map[wire.Device]*Hit

func (all hits) compare(c comparison, twin Row) {
	lost, there := c.played.outcome(twin.Device, twin.Frame)
	anyway, thereAnyway := c.withoutLaterEvents.outcome(twin.Device, twin.Frame)
	if !there || !thereAnyway {
		return
	}
	if all[twin.Device] == nil {
		all[twin.Device] = &Hit{Device: twin.Device}
	}
	h := all[twin.Device]
	h.add(lost != nil)
	if twin.Lost {
		h.lostInTwin++
	}
	switch {
	case anyway != nil && !twin.Lost:
		h.Caused++
		h.causes[anyway.cause]++
		h.FirstLoss = cmp.Or(h.FirstLoss, twin.Frame)
		h.Size, h.SizeWithout = int(anyway.size), twin.Size
	case anyway == nil && twin.Lost:
		h.Spared++
	}
}

// worst is for the events of a frame.
func (all hits) worst(b *blueprint.Model, k wire.Block) *Hit {
	for _, h := range all {
		// Later events shift a link's draws, so it is the counts that must agree, and not the frames.
		h.Caused -= max(h.Harm()-max(h.Lost-h.lostInTwin, 0), 0)
	}
	for _, e := range b.Events {
		if e.Frame == k && e.Action == blueprint.Outage && all[e.Device] != nil {
			all[e.Device].cutOff = true
		}
	}
	return worstHit(slices.Collect(maps.Values(all)))
}

// worstHit picks the device that was harmed most, of those whose harm luck cannot explain. Any event changes
// the back-offs and the shuffles, so that some devices lose more and some less.
func worstHit(hits []*Hit) *Hit {
	const leastHarm, falseAlarms, mostAlike = 3, 0.002, 7
	someGained := slices.ContainsFunc(hits, func(h *Hit) bool { return h.Spared > 0 })
	chance := falseAlarms / float64(len(hits))
	hits = slices.DeleteFunc(hits, func(h *Hit) bool {
		// By luck alone, a block that differs is as likely to be spared as to be lost.
		luck := distuv.Binomial{N: float64(h.Caused + h.Spared), P: 0.5}
		direct := !someGained || h.cutOff && h.Spared == 0
		return h.Harm() < leastHarm || !direct && luck.CDF(float64(h.Spared)) > chance
	})
	if len(hits) == 0 {
		return nil
	}
	slices.SortFunc(hits, func(g, h *Hit) int {
		return cmp.Or(cmp.Compare(h.Harm(), g.Harm()), cmp.Compare(g.Device, h.Device))
	})
	worst := hits[0]
	worst.Cause = worst.causes.commonest()
	for _, h := range hits[1:min(len(hits), mostAlike+1)] {
		if h.Count == worst.Count && h.Harm() == worst.Harm() {
			worst.Alike = append(worst.Alike, h.Device)
		}
	}
	return worst
}
