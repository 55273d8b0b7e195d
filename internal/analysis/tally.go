package analysis

import (
	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// sums adds up rows.
type sums struct {
	frames, decoded         int64
	deficit, cost, transfer float64
}

func (s *sums) add(r *row, m *mechanism.Model) {
	s.frames++
	if r.decoded {
		s.decoded++
	}
	blocks := m.Lattice.Blocks(r.deficit)
	s.deficit += blocks
	s.cost += m.Cost.Of(blocks)
	s.transfer += r.transfer
}

func (s *sums) mean(sum float64) float64 { return sum / float64(max(s.frames, 1)) }

// group is the devices with one behaviour.
type group struct {
	sums
	label   string
	devices int
}

// tally keeps a run's totals.
type tally struct {
	sums
	model      mechanism.Model
	priced     bool
	firstFrame wire.Block
	// groups has the honest devices first, and groupOf indexes it by device.
	groups  []group
	groupOf []int32

	b2dSent, b2dReceived, d2dSent        int64
	collisions, idealDecoded, departures int64
	losses                               lossCounts
}

func newTally(b *blueprint.Blueprint, devices int, priced bool) tally {
	t := tally{model: b.Model(), priced: priced, firstFrame: b.Warmup + 1, groups: []group{{label: "honest", devices: devices - 1}}, groupOf: make([]int32, devices)}
	byLabel := map[string]int32{}
	for _, behaviour := range b.Behaviours {
		if int(behaviour.Device) >= devices {
			continue
		}
		if byLabel[behaviour.Label] == 0 {
			byLabel[behaviour.Label] = int32(len(t.groups))
			t.groups = append(t.groups, group{label: behaviour.Label})
		}
		t.groupOf[behaviour.Device] = byLabel[behaviour.Label]
		t.groups[byLabel[behaviour.Label]].devices++
		t.groups[0].devices--
	}
	return t
}

// add counts a row. goes is set if the script takes the device away after it.
func (t *tally) add(r *row, goes bool) {
	t.sums.add(r, &t.model)
	t.groups[t.groupOf[r.device]].add(r, &t.model)
	t.b2dSent += int64(r.b2dSent)
	t.b2dReceived += int64(r.b2dReceived)
	t.d2dSent += int64(r.d2dSent)
	if r.fresh && r.life > 0 && r.frame > t.firstFrame {
		t.departures++
	}
	if goes {
		t.departures++
	}
}

func (t *tally) fill(s *results.Summary, b *blueprint.Blueprint) {
	share := func(count int64) float64 { return t.mean(float64(count)) }
	s.DeviceFrames, s.DeliveryRatio, s.DeliveryGap = t.frames, share(t.decoded), share(t.idealDecoded-t.decoded)
	s.B2DSent, s.B2DReceived, s.D2DSent = t.b2dSent, t.b2dReceived, t.d2dSent
	alone := t.frames * int64(b.Chunks)
	s.B2DSavings = float64(alone-t.b2dSent) / float64(max(alone, 1))
	s.Collisions, s.Departures = t.collisions, t.departures
	s.MeanDeficit, s.MeanCost = t.mean(t.deficit), t.mean(t.cost)
	l := t.losses
	s.Losses = results.Losses{
		Unavoidable: share(l.unavoidable), WrongDevice: share(l.wrongDevice), Needless: share(l.needless),
		Collided: share(l.collided), D2DLoss: share(l.d2dLoss), ShortOfRank: share(l.shortOfRank), Killed: share(l.killed),
	}
	if t.priced && t.frames > 0 {
		s.MeanTransfer = new(t.model.Payment(t.mean(t.transfer)) / (1 - b.Stay))
		s.Viability = new(b.Market().Viability(s.B2DSavings, *s.MeanTransfer))
		// Money saved by not delivering is no saving, nor is what cheats take from the honest.
		honest := &t.groups[0]
		s.Viability.Viable = s.Viability.Viable && s.DeliveryRatio >= s.Target && (honest.frames == 0 || honest.mean(float64(honest.decoded)) >= s.Target)
	}
	s.Behaviours = []results.Behaviour{}
	for _, g := range t.groups {
		if g.frames == 0 {
			continue
		}
		fared := results.Behaviour{
			Behaviour: g.label, Devices: g.devices, DeviceFrames: g.frames,
			DeliveryRatio: g.mean(float64(g.decoded)), MeanCost: g.mean(g.cost),
		}
		if t.priced {
			paid := t.model.Payment(g.mean(g.transfer))
			fared.MeanPayment, fared.NetCost = &paid, new(fared.MeanCost-paid)
		}
		s.Behaviours = append(s.Behaviours, fared)
	}
}
