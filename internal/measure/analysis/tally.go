package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
)

// sums adds up rows.
type sums struct {
	frames, decoded               int64
	b2dSent, b2dReceived, d2dSent int64
	deficit, cost, transfer       float64
	// entries counts the lives that began by taking part, and so paid the fee.
	entries int64
	// reports counts the rows in which the device took part, and firstReports those of them that were its very first.
	reports, firstReports int64
	traffic               trafficByLink
}

func (s *sums) add(r *row, m *mechanism.Model) {
	s.frames++
	if r.decoded {
		s.decoded++
	}
	s.b2dSent, s.b2dReceived, s.d2dSent = s.b2dSent+int64(r.b2dSent),
		s.b2dReceived+int64(r.b2dReceived), s.d2dSent+int64(r.d2dSent)
	if r.fresh && r.reported {
		s.entries++
	}
	if r.reported {
		s.reports++
	}
	if r.reported && r.frame == r.member.First {
		s.firstReports++
	}
	blocks := m.Lattice.Blocks(r.deficit)
	s.deficit += blocks
	s.cost += m.Cost.Of(blocks)
	s.transfer += r.transfer
	s.traffic.add(r, m.Chunks)
}

func (t *tally) sharingGain(s *sums) *float64 { return s.traffic.sharingGain(t.forecast, t.b.Target()) }

// misses reports whether these rows, if there are any, fall short of a target on average.
func (s *sums) misses(target float64) bool { return s.frames > 0 && s.share(s.decoded) < target }

func (s *sums) mean(sum float64) float64  { return sum / float64(max(s.frames, 1)) }
func (s *sums) share(count int64) float64 { return s.mean(float64(count)) }

func (s *sums) savings(chunks int) float64 {
	alone := s.frames * int64(chunks)
	return float64(alone-s.b2dSent) / float64(max(alone, 1))
}

// cohort is the devices with one behaviour, or of one group.
type cohort struct {
	sums
	name    string
	devices int
}

// tally keeps a run's totals.
type tally struct {
	cohort
	b        *blueprint.Model
	forecast *blueprint.Forecast
	// model holds what turns a row into costs and payments.
	model  mechanism.Model
	fee    float64
	priced bool
	// behaviours has the honest devices first. labelled maps a member's Label to its index in behaviours.
	behaviours, groups []cohort
	labelled           []int
	bySize             []sums

	collisions, idealDecoded, departures int64
	losses                               lossCounts
	// shortOfSlots counts the unavoidable losses in clusters that had enough chunks.
	shortOfSlots int64
}

func newTally(b *blueprint.Model, equilibria blueprint.Equilibria) tally {
	t := tally{
		b: b, forecast: b.Forecast(), priced: equilibria != nil,
		model:      mechanism.Model{Frame: b.Allocation().Frame, Lattice: b.Lattice, Cost: b.Cost, Stay: b.Stay, Rule: b.Rule},
		behaviours: []cohort{{name: "honest"}}, labelled: []int{0},
	}
	if t.priced {
		t.fee = Fee(b, equilibria)
	}
	byName := map[string]int{}
	for _, behaviour := range slices.Concat(b.Behaviours, []blueprint.Behaviour{{Label: blueprint.TrialLabel}}) {
		if byName[behaviour.Label] == 0 {
			byName[behaviour.Label], t.behaviours = len(t.behaviours), append(t.behaviours, cohort{name: behaviour.Label})
		}
		t.labelled = append(t.labelled, byName[behaviour.Label])
	}
	for _, group := range b.Groups {
		t.groups = append(t.groups, cohort{name: group.Name})
	}
	return t
}

func (t *tally) behaviourOf(m *crowd.Member) *cohort { return &t.behaviours[t.labelled[m.Label]] }
func (t *tally) groupOf(m *crowd.Member) *cohort     { return &t.groups[t.b.Links[m.Link].Group] }

// add counts a row, which may be the device's first or be followed by its departure.
func (t *tally) add(r *row, first, leaves bool) {
	for _, c := range [...]*cohort{&t.cohort, t.behaviourOf(r.member), t.groupOf(r.member)} {
		c.add(r, &t.model)
		if first {
			c.devices++
		}
	}
	for r.size >= len(t.bySize) {
		t.bySize = append(t.bySize, sums{})
	}
	t.bySize[r.size].add(r, &t.model)
	if r.fresh && r.life > 0 && !first {
		t.departures++
	}
	if leaves {
		t.departures++
	}
}

func (t *tally) fill(s *results.Summary) {
	b := t.b
	s.Devices, s.DeviceFrames, s.DeliveryRatio, s.DeliveryGap = t.devices, t.frames,
		t.share(t.decoded), t.share(t.idealDecoded-t.decoded)
	s.B2DSent, s.B2DReceived, s.D2DSent, s.B2DSavings = t.b2dSent, t.b2dReceived, t.d2dSent, t.savings(b.Chunks)
	s.SharingGain = t.sharingGain(&t.sums)
	alone := t.traffic.total().alone
	s.Alone = &results.Alone{MeanB2DSent: t.mean(alone.Sent), DeliveryRatio: t.mean(alone.Decoded)}
	s.MeanDevices = float64(t.frames) / float64(max(s.Frames, 1))
	s.Collisions, s.Departures = t.collisions, t.departures
	s.MeanDeficit, s.MeanCost = t.mean(t.deficit), t.mean(t.cost)
	for i, cause := range s.Losses.ByCause() {
		*cause.Share = t.share(t.losses[history.Unavoidable+history.Cause(i)])
	}
	if t.priced && t.frames > 0 {
		s.MeanTransfer = new(t.model.Payment(t.mean(t.transfer)) / (1 - b.Stay))
		s.Viability = new(b.Viability(blueprint.Bill{
			Sent: t.share(t.b2dSent), SentAlone: s.Alone.MeanB2DSent, Transfer: *s.MeanTransfer, Fee: t.fee,
		}))
		s.Viability.Viable = s.Viability.Viable && t.servesAll()
	}
	t.fillCohorts(s)
}

// servesAll reports whether the crowd, its honest devices and each of its groups meet the target.
// Money saved by not delivering is no saving, nor is what is taken from the honest or the weak.
func (t *tally) servesAll() bool {
	misses := func(c cohort) bool { return c.misses(t.b.Target()) }
	return !misses(t.cohort) && !misses(t.behaviours[0]) && !slices.ContainsFunc(t.groups, misses)
}

func (t *tally) fillCohorts(s *results.Summary) {
	s.Behaviours, s.Groups, s.ClusterSizes = []results.Behaviour{}, []results.Group{}, []results.ClusterSize{}
	for _, c := range t.behaviours {
		if paid, net := t.money(&c); c.frames > 0 {
			s.Behaviours = append(s.Behaviours, results.Behaviour{
				Behaviour: c.name, Devices: c.devices, DeviceFrames: c.frames, DeliveryRatio: c.share(c.decoded),
				MeanCost: c.mean(c.cost), MeanPayment: paid, NetCost: net,
			})
		}
	}
	for _, c := range t.groups {
		if paid, net := t.money(&c); c.frames > 0 {
			s.Groups = append(s.Groups, results.Group{
				Group: c.name, Devices: c.devices, DeviceFrames: c.frames, DeliveryRatio: c.share(c.decoded),
				B2DSavings:  c.savings(t.b.Chunks),
				MeanB2DSent: c.share(c.b2dSent), MeanB2DReceived: c.share(c.b2dReceived), MeanD2DSent: c.share(c.d2dSent),
				SharingGain: t.sharingGain(&c.sums), MeanCost: c.mean(c.cost), MeanPayment: paid, NetCost: net,
			})
		}
	}
	for size, c := range t.bySize {
		if c.frames > 0 {
			s.ClusterSizes = append(s.ClusterSizes, results.ClusterSize{
				Size: size, DeviceFrames: c.frames, Share: t.share(c.frames), DeliveryRatio: c.share(c.decoded),
				B2DSavings:  c.savings(t.b.Chunks),
				SharingGain: t.sharingGain(&c),
			})
		}
		if size == 1 {
			s.ShareAlone = t.share(c.frames)
		}
	}
}

// money gives a cohort's mean payment in a frame, and its net cost: cost plus entry fees, less the payment.
// Both are nil without transfers.
func (t *tally) money(c *cohort) (paid, net *float64) {
	if !t.priced {
		return nil, nil
	}
	paid = new(t.model.Payment(c.mean(c.transfer)))
	fees := t.fees(&c.sums)
	if c.name == blueprint.TrialLabel {
		fees = t.expectedFees(&c.sums)
	}
	return paid, new(c.mean(c.cost+fees) - *paid)
}

// expectedFees is what the devices on trial in an audit would pay on average. They are few and begin few lives,
// so chance in the fees that they really paid would hide all that a cheat gains.
func (t *tally) expectedFees(s *sums) float64 {
	entries := float64(s.reports) * (1 - t.b.Stay)
	if t.b.Movement.Trace != nil {
		// Each person of a recording pays on coming, however soon they go.
		entries += float64(s.firstReports) * t.b.Stay
	}
	return entries * t.fee
}

func (t *tally) fees(s *sums) float64 { return float64(s.entries) * t.fee }
