package mechanism

import (
	"math"
)

// EntryFee is the largest sum that every newcomer would still pay to take part: the
// least, over their deficits, of the lifetime cost of only listening minus the net
// cost of being honest. It is 0 if some would rather listen even for nothing.
func (s *Solution) EntryFee() float64 { return s.EntryFeeFor(s.model.Received, s.model.Received) }

// EntryFeeFor is [Solution.EntryFee] for a newcomer who gets e chunks with the chance own[e], among rivals who each get
// e with the chance rivals[e]. A weak device among strong ones has little to give, so it is paid little, and will pay
// little.
func (s *Solution) EntryFeeFor(own, rivals []float64) float64 {
	m := &s.model
	if m.Devices == 1 {
		return 0
	}
	unlike := s.seenBy(own, rivals)
	w, listenerFailure, payments := &bandSolver{}, unlike.model.listenerFailure(own), unlike.meanPayments()
	listening := s.evaluate(w, nil, func(Deficit) (failure, extra float64) { return listenerFailure, 0 })
	honest := s.evaluate(w, nil, func(d Deficit) (failure, extra float64) { return unlike.failures[d], -payments[d] })
	fee := math.Inf(1)
	for d := m.Lattice.Clamp(m.NewcomerMin); d <= m.Lattice.Clamp(m.NewcomerMax); d++ {
		fee = min(fee, s.at(listening, d)-s.at(honest, d))
	}
	return max(fee, 0)
}

// seenBy is the equilibrium with the chances of a device whose cluster is unlike the crowd. The crowd's
// deficits and the prices stay as they are.
func (s *Solution) seenBy(own, rivals []float64) *Solution {
	unlike := *s
	m := &unlike.model
	m.Received = rivals
	unlike.failure = newFailureChance(newGiveUpLaw(m, m.Devices, own).byRivalsBehind())
	unlike.failureAlone = newFailureChance(newGiveUpLaw(m, m.Devices-1, rivals).byRivalsBehind())
	unlike.failureAfterVolunteer = newFailureChance(newGiveUpLawBeside(m, own).byRivalsBehind())
	unlike.failures = unlike.failure.ofEach(s.shares, s.queue)
	return &unlike
}

// meanPayments is what an honest device can expect to be paid in a frame, at each deficit.
func (s *Solution) meanPayments() []float64 {
	payments := make([]float64, len(s.shares))
	// expected is a frame's cost and the curve after it, for a chance of failure.
	expected := func(c curve, d int, failure float64) float64 {
		return s.costToGo(c, Deficit(d), true) + failure*s.worthOn(c, Deficit(d))
	}
	if s.model.Rule == Paper {
		choose := s.seenPolicy()
		rivalsAlone := s.rivalsCost(s.failureAlone, s.byHarm()) + s.model.Stay*s.rivalsAlone
		for d := range payments {
			failure, rivals := choose(Deficit(d))
			seen := expected(s.seen, d, failure) + rivals
			payments[d] = s.model.Payment(expected(s.own, d, s.failures[d]) + rivalsAlone - seen)
		}
		return payments
	}
	net, offset := s.stepNet(), s.pivotOffset()
	for d := range payments {
		payments[d] = s.costToGo(s.net, Deficit(d), true) + s.failures[d]*s.worth[d] - net[d] - offset
	}
	return payments
}

// listenerFailure is the chance that a device loses its block if it takes no part. The
// others then send what they have, until the slots run out.
func (m *Model) listenerFailure(received []float64) (failure float64) {
	sent := make([]float64, m.Slots+1)
	sent[0] = 1
	for range m.Devices - 1 {
		next := make([]float64, len(sent))
		for before, p := range sent {
			for held, q := range m.Received {
				next[min(before+held, m.Slots)] += p * q
			}
		}
		sent = next
	}
	for heard, p := range sent {
		for _, q := range received[:min(max(m.Chunks-heard, 0), len(received))] {
			failure += p * q
		}
	}
	return min(failure, 1)
}
