package mechanism

import (
	"math"
	"slices"
)

// EntryFee is the largest sum that every newcomer would still pay to take part: the
// least, over their deficits, of the lifetime cost of only listening minus the net
// cost of being honest. It is 0 if some would rather listen even for nothing.
func (s *Solution) EntryFee() float64 {
	m := &s.model
	listening, honest := s.evaluate(slices.Repeat([]float64{m.listenerFailure()}, len(s.shares)), nil), s.net
	if m.Rule == Paper {
		received := make([]float64, len(s.shares))
		for d := range received {
			received[d] = -m.Payment(s.own[d] + s.rivalsAlone - s.seen[d])
		}
		honest = s.evaluate(s.failures, received)
	}
	fee := math.Inf(1)
	for d := m.Lattice.Clamp(m.NewcomerMin); d <= m.Lattice.Clamp(m.NewcomerMax); d++ {
		fee = min(fee, s.at(listening, d)-s.at(honest, d))
	}
	return max(fee, 0)
}

// listenerFailure is the chance that a device loses its block if it takes no part. The
// others then send what they have, until the slots run out.
func (m *Model) listenerFailure() (failure float64) {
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
		for _, q := range m.Received[:min(max(m.Chunks-heard, 0), len(m.Received))] {
			failure += p * q
		}
	}
	return min(failure, 1)
}
