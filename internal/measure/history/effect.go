package history

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Effect is what the events at the start of a stretch did in it. It comes from two simulations on the same
// random draws, with those events and without. A device's own past would not do: a tunnel can follow any event.
type Effect struct {
	With, Without Count
	// Hit is the device that lost most because of the events, if any did beyond chance.
	Hit *Hit
}

// Hit is how one device fared, in those frames of a stretch that it has in both simulations.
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

	causes causeCounts
	// cutOff means that the events took its own link away.
	cutOff bool
}

// Harm is how many more blocks it lost with the events than without.
func (h *Hit) Harm() int64 { return h.Caused - h.Spared }

// Simulator plays a blueprint through a frame, and hands over each measured row.
type Simulator func(b *blueprint.Blueprint, through wire.Block, each func(Row)) error

// mostResimulatedRows keeps the search for effects to under a minute.
const mostResimulatedRows = 20_000_000

// FindEffects works out the effects that the stretches lack, from the first on, as far as that is affordable.
func (s *Story) FindEffects(b *blueprint.Blueprint, simulate Simulator) error {
	wanted := s.affordableStretches(b)
	if len(wanted) == 0 {
		return nil
	}
	from, through := s.Stretches[wanted[0]].First, s.lastOf(wanted[len(wanted)-1])
	played := record{devices: map[wire.Device]*deviceRecord{}, stretches: make([]Count, len(s.Stretches))}
	stretch := 0
	err := simulate(b, through, func(r Row) {
		for r.Frame > s.lastOf(stretch) {
			stretch++
		}
		if r.Frame >= from {
			played.add(r, stretch)
		}
	})
	if err != nil {
		return err
	}
	for _, i := range wanted {
		effect, err := played.against(b, s.Stretches[i].First, s.lastOf(i), simulate)
		if err != nil {
			return err
		}
		effect.With = played.stretches[i]
		s.Stretches[i].Effect = effect
	}
	return nil
}

// lastOf is the last frame of the stretch with an index.
func (s *Story) lastOf(stretch int) wire.Block {
	if stretch+1 < len(s.Stretches) {
		return s.Stretches[stretch+1].First - 1
	}
	return s.Last
}

func (s *Story) affordableStretches(b *blueprint.Blueprint) (indices []int) {
	var frames int64
	for i, stretch := range s.Stretches {
		scripted := slices.ContainsFunc(b.Events, func(e blueprint.Event) bool { return e.Frame == stretch.First })
		if stretch.Events == nil || !scripted || stretch.Effect != nil {
			continue
		}
		// Each stretch takes a simulation without its events, from frame 1. The run itself is played once more.
		last := int64(s.lastOf(i))
		frames += last
		if (frames+last)*int64(b.Census.Peak) > mostResimulatedRows {
			break
		}
		indices = append(indices, i)
	}
	return indices
}

// record is what became of each device in the simulation with all events.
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

// against compares some frames of the record with a twin: the same run, with a script that ends before them.
func (p *record) against(b *blueprint.Blueprint, first, last wire.Block, simulate Simulator) (*Effect, error) {
	effect, hits := &Effect{}, map[wire.Device]*Hit{}
	err := simulate(b.WithoutEventsFrom(first), last, func(twin Row) {
		if twin.Frame < first {
			return
		}
		effect.Without.add(twin.Lost)
		f := p.devices[twin.Device]
		if f == nil || twin.Frame < f.first || twin.Frame > f.last {
			return
		}
		if hits[twin.Device] == nil {
			hits[twin.Device] = &Hit{Device: twin.Device}
		}
		hits[twin.Device].compare(f, twin)
	})
	for _, e := range b.Events {
		if e.Frame == first && e.Action == blueprint.Outage && hits[e.Device] != nil {
			hits[e.Device].cutOff = true
		}
	}
	effect.Hit = worstHit(slices.Collect(maps.Values(hits)))
	return effect, err
}

func (h *Hit) compare(f *deviceRecord, twin Row) {
	at, lost := slices.BinarySearchFunc(f.losses, twin.Frame, func(l loss, k wire.Block) int {
		return cmp.Compare(l.frame, k)
	})
	h.add(lost)
	switch {
	case lost && !twin.Lost:
		h.Caused++
		h.causes[f.losses[at].cause]++
		h.FirstLoss = cmp.Or(h.FirstLoss, twin.Frame)
		h.Size, h.SizeWithout = int(f.losses[at].size), twin.Size
	case !lost && twin.Lost:
		h.Spared++
	}
}

// worstHit picks the device that was harmed most, of those whose harm luck cannot explain. Any event stirs up
// the back-offs and the shuffles, so that some devices lose more and some less.
func worstHit(hits []*Hit) *Hit {
	const leastHarm, falseAlarms, mostAlike = 3, 0.002, 7
	stirred := slices.ContainsFunc(hits, func(h *Hit) bool { return h.Spared > 0 })
	chance := falseAlarms / float64(len(hits))
	hits = slices.DeleteFunc(hits, func(h *Hit) bool {
		// By luck alone, a block that differs is as likely to be spared as to be lost.
		luck := distuv.Binomial{N: float64(h.Caused + h.Spared), P: 0.5}
		direct := !stirred || h.cutOff && h.Spared == 0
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
