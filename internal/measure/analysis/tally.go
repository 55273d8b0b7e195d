package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// cohort is the rows of the devices with one behaviour, of one group, or in clusters of one size.
type cohort struct {
	sums
	traffic trafficByLink
	name    string
	devices int
}

// tally keeps a run's totals.
type tally struct {
	ignoring
	b        *blueprint.Model
	forecast *blueprint.Forecast
	pricing  *pricing
	all      cohort
	// behaviours has the honest devices first. labelled maps a member's Label to its index in behaviours.
	behaviours, groups, bySize []cohort
	labelled                   []int

	collisions, idealDecoded, departures, shortOfSlots int64
	losses                                             lossCounts
}

func newTally(b *blueprint.Model, p *pricing) *tally {
	t := &tally{b: b, forecast: b.Forecast(), pricing: p}
	byName := map[string]int{}
	// The labels are that of the honest, those of the behaviours and that of the trial.
	for label := range int32(len(b.Behaviours) + 2) {
		name := behaviourName(b, label)
		if _, known := byName[name]; !known {
			byName[name], t.behaviours = len(t.behaviours), append(t.behaviours, cohort{name: name})
		}
		t.labelled = append(t.labelled, byName[name])
	}
	for _, group := range b.Groups {
		t.groups = append(t.groups, cohort{name: group.Name})
	}
	return t
}

// behaviourName takes a member's Label.
func behaviourName(b *blueprint.Model, label int32) string {
	switch {
	case label == 0:
		return "honest"
	case int(label) > len(b.Behaviours):
		return blueprint.TrialLabel
	}
	return b.Behaviours[label-1].Label
}

func (t *tally) addCluster(c *cluster) { t.collisions += c.collisions }

func (t *tally) addRow(r *row) {
	for r.size >= len(t.bySize) {
		t.bySize = append(t.bySize, cohort{})
	}
	behaviour, group := &t.behaviours[t.labelled[r.member.Label]], &t.groups[t.b.Links[r.member.Link].Group]
	for _, c := range [...]*cohort{&t.all, behaviour, group, &t.bySize[r.size]} {
		c.add(r.sums)
		c.traffic.add(r, t.b.Chunks)
		c.devices += int(oneIf(r.first))
	}
	replaced := r.newLife && r.life > 0 && !r.first
	t.departures += oneIf(replaced) + oneIf(r.leaves)
	t.idealDecoded += oneIf(r.idealDecoded)
	t.shortOfSlots += oneIf(r.shortOfSlots)
	t.losses[r.cause]++
}

func (t *tally) sharingGain(c *cohort) *float64 {
	return c.traffic.sharingGain(t.forecast, t.b.Target())
}

func (t *tally) fill(result *Result) {
	s, all := result.Summary, &t.all
	t.ofRun(s)
	t.fillCohorts(s)
	result.ShortOfSlots = all.share(t.shortOfSlots)
	alone := all.traffic.total().alone
	s.Alone.MeanB2DSent, s.Alone.DeliveryRatio = all.mean(alone.Sent), all.mean(alone.Decoded)
	for i, cause := range s.Losses.ByCause() {
		*cause.Share = all.share(t.losses[history.Unavoidable+history.Cause(i)])
	}
	if t.pricing.whole && all.frames > 0 {
		s.MeanTransfer = new(t.pricing.payment(all.mean(all.transfer)) / (1 - t.b.Stay))
		s.Viability = new(t.b.Viability(blueprint.Bill{
			Sent: all.share(all.b2dSent), SentAlone: s.Alone.MeanB2DSent, Transfer: *s.MeanTransfer, Fee: t.pricing.fee,
		}))
		s.Viability.Viable = s.Viability.Viable && t.servesAll()
	}
}

// servesAll reports whether the crowd, its honest devices and each of its groups meet the target.
// Money saved by not delivering is no saving, nor is what is taken from the honest or the weak.
func (t *tally) servesAll() bool {
	misses := func(c cohort) bool { return c.frames > 0 && c.delivery() < t.b.Target() }
	return !misses(t.all) && !misses(t.behaviours[0]) && !slices.ContainsFunc(t.groups, misses)
}

func (t *tally) fillCohorts(s *results.Summary) {
	s.Behaviours, s.Groups, s.ClusterSizes = []results.Behaviour{}, []results.Group{}, []results.ClusterSize{}
	for _, c := range t.behaviours {
		if paid, net := t.pricing.money(&c); c.frames > 0 {
			s.Behaviours = append(s.Behaviours, results.Behaviour{
				Behaviour: c.name, Devices: c.devices, DeviceFrames: c.frames, DeliveryRatio: c.delivery(),
				MeanCost: c.mean(c.cost), MeanPayment: paid, NetCost: net,
			})
		}
	}
	for _, c := range t.groups {
		if c.frames > 0 {
			s.Groups = append(s.Groups, t.ofGroup(&c))
		}
	}
	for size, c := range t.bySize {
		if c.frames > 0 {
			s.ClusterSizes = append(s.ClusterSizes, results.ClusterSize{
				Size: size, DeviceFrames: c.frames, Share: t.all.share(c.frames), DeliveryRatio: c.delivery(),
				B2DSavings: c.savings(t.b.Chunks), SharingGain: t.sharingGain(&c),
			})
		}
		if size == 1 {
			s.ShareAlone = t.all.share(c.frames)
		}
	}
}
