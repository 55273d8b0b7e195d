package mechanism

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// Audit is what a search for profitable deviations found. Its amounts are in
// the units of the rule's transfer.
type Audit struct {
	// MaxGain is the most that a lie gained, and 0 if none gained above rounding.
	MaxGain float64
	// ShareGaining is the share of states in which any lie pays. The next two
	// count a false deficit alone, and hidden chunks alone.
	ShareGaining, ShareFalseDeficit, ShareHiddenChunks float64
	// ShareStayingOut is the share of states in which listening without taking
	// part beats honesty, and MaxGainStayingOut is by how much at most.
	ShareStayingOut, MaxGainStayingOut float64
	// MinTransfer is the least that an honest device was paid.
	MinTransfer float64
	// Worst is the most profitable lie or, if none pays, the best reason to stay
	// out. It is nil if there is neither.
	Worst *Deviation
}

// Deviation is one state in which the first device does better than by honesty.
type Deviation struct {
	Cluster         []Report
	Honest, Deviant Play
}

// Play is a course that a device can take, and what comes of it.
type Play struct {
	// Report is what it says. It is nil if it stays out.
	Report  *Report
	Decodes bool
	// Own is its true cost from this frame on, and Transfer what it is paid now.
	Own, Transfer float64
}

func (p Play) net() float64 { return p.Own - p.Transfer }

// Audit draws states from the equilibrium. In each, one device tries false
// deficits, hidden chunks, both at once, and staying out, while the rest are honest.
// The only error is that of ctx.
func (s *Solution) Audit(ctx context.Context, states int, seed uint64) (Audit, error) {
	p := s.NewPricer()
	return (&auditor{Pricer: p, pay: p.transfer}).run(ctx, states, seed), ctx.Err()
}

type auditor struct {
	*Pricer
	pay func(reports []Report, device int) float64
	// reported is the cluster as the monitor hears it.
	reported []Report
}

func (a *auditor) run(ctx context.Context, states int, seed uint64) Audit {
	found := Audit{MinTransfer: math.Inf(1)}
	var worstLie, worstAbsence *Deviation
	for cluster := range a.s.Clusters(states, seed) {
		if ctx.Err() != nil {
			break
		}
		a.reported = append(a.reported[:0], cluster...)
		truth := cluster[0]
		honest := a.play(truth, truth)
		found.MinTransfer = min(found.MinTransfer, honest.Transfer)
		rounding := 1e-9 * max(1, math.Abs(honest.Own), math.Abs(honest.Transfer))
		// pays keeps the play as the worst case if it beats the record.
		pays := func(play Play, report *Report, record *float64, worst **Deviation) bool {
			gain := honest.net() - play.net()
			if gain > max(rounding, *record) {
				*record, *worst = gain, &Deviation{slices.Clone(cluster), honest, play}
				(*worst).Honest.Report = &(*worst).Cluster[0]
				if report != nil {
					(*worst).Deviant.Report = new(*report)
				}
			}
			return gain > rounding
		}
		var anyLie, falseDeficit, hiddenChunks bool
		for _, deficit := range a.claims(cluster) {
			for chunks := range truth.Chunks + 1 {
				lie := Report{Chunks: chunks, Deficit: deficit, Lot: truth.Lot}
				if pays(a.play(truth, lie), &lie, &found.MaxGain, &worstLie) {
					anyLie = true
					falseDeficit = falseDeficit || chunks == truth.Chunks
					hiddenChunks = hiddenChunks || deficit == truth.Deficit
				}
			}
		}
		found.ShareGaining += indicator(anyLie)
		found.ShareFalseDeficit += indicator(falseDeficit)
		found.ShareHiddenChunks += indicator(hiddenChunks)
		found.ShareStayingOut += indicator(pays(a.stayOut(cluster), nil, &found.MaxGainStayingOut, &worstAbsence))
	}
	for _, share := range []*float64{
		&found.ShareGaining, &found.ShareFalseDeficit, &found.ShareHiddenChunks, &found.ShareStayingOut,
	} {
		*share /= float64(max(states, 1))
	}
	found.Worst = cmp.Or(worstLie, worstAbsence)
	return found
}

func indicator(happened bool) float64 {
	if happened {
		return 1
	}
	return 0
}

// claims lists the deficits worth trying: the truth, both ends of the range,
// steps around the truth, and both sides of the nearest and farthest rivals.
func (a *auditor) claims(cluster []Report) []Deficit {
	l, truth := a.s.model.Lattice, cluster[0].Deficit
	claims := []Deficit{0, truth, a.s.exactTo()}
	for _, step := range []Deficit{1, l.Block, 5 * l.Block} {
		claims = append(claims, truth-step, truth+step)
	}
	var rivals []Deficit
	for _, r := range cluster[1:] {
		rivals = append(rivals, r.Deficit)
	}
	slices.Sort(rivals)
	const side = 4
	near, _ := slices.BinarySearch(rivals, truth)
	for i, d := range rivals {
		if i < side || i >= len(rivals)-side || i >= near-side && i < near+side {
			claims = append(claims, d-1, d+1)
		}
	}
	for i, d := range claims {
		claims[i] = min(l.Clamp(d), max(a.s.exactTo(), truth))
	}
	slices.Sort(claims)
	return slices.Compact(claims)
}

// play lets allocation and transfer follow the report, and cost the truth.
func (a *auditor) play(truth, report Report) Play {
	a.reported[0] = report
	a.prepare(a.reported)
	play := a.outcome(truth, a.allocation.heard(0))
	play.Transfer = a.pay(a.reported, 0)
	return play
}

func (a *auditor) stayOut(cluster []Report) Play {
	a.allocation.Run(cluster[1:])
	return a.outcome(cluster[0], a.allocation.heard(-1))
}

func (a *auditor) outcome(truth Report, heard int) Play {
	s := a.s
	values := s.own
	if s.model.Rule != Paper {
		values = s.net
	}
	decodes := truth.Chunks+heard >= s.model.Chunks
	return Play{Decodes: decodes, Own: s.costToGo(values, truth.Deficit, decodes)}
}
