package node

import (
	"cmp"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Monitor collects a cluster's reports and turns them into a schedule under
// [Central], or into seats for an allocator that has them.
type Monitor struct {
	rules *Rules
	// speaks is false under an allocator that needs neither.
	speaks     bool
	allocation mechanism.Allocation
	block      wire.Block
	devices    []wire.Device
	reports    []mechanism.Report
	turns      []wire.Turn
}

// NewMonitor returns a monitor whose devices give up in the given order.
func NewMonitor(r *Rules, order mechanism.Order) *Monitor {
	return &Monitor{
		rules:      r,
		speaks:     r.traits().Access == allocator.Scheduled || r.traits().Seats,
		allocation: mechanism.Allocation{Frame: mechanism.Frame{Chunks: r.Chunks, Slots: r.Slots}, Order: order},
	}
}

// Receive takes a packet from the medium.
func (m *Monitor) Receive(p *wire.Packet) {
	if p.Kind != wire.Report || !m.speaks || p.Block < m.block {
		return
	}
	if p.Block > m.block {
		m.block, m.devices, m.reports = p.Block, m.devices[:0], m.reports[:0]
	}
	m.devices = append(m.devices, p.Device)
	m.reports = append(m.reports,
		mechanism.Report{Chunks: int(p.Chunks), Deficit: p.Deficit, Lot: m.rules.Lot(p.Device, p.Block)})
}

// Schedule fills in the schedule or the seats of frame k, and reports whether there are any. It is due at
// [Rules.Announce].
func (m *Monitor) Schedule(now time.Duration, k wire.Block, p *wire.Packet) bool {
	if m.block != k || len(m.reports) == 0 {
		return false
	}
	if m.rules.traits().Seats {
		*p = wire.Packet{Kind: wire.Seats, Block: k, At: now, Late: now - m.rules.Announce(k), Seated: m.byLot()}
		return true
	}
	m.allocation.Run(m.reports)
	m.turns = m.turns[:0]
	left := m.rules.Slots
	for _, t := range m.allocation.Turns {
		m.turns = append(m.turns, wire.Turn{Device: m.devices[t.Device], Slots: uint16(t.Slots), Phase: wire.Phase(t.Phase)})
		left -= t.Slots
	}
	if m.rules.Recode {
		m.shareRest(left)
	}
	*p = wire.Packet{Kind: wire.Schedule, Block: k, At: now, Late: now - m.rules.Open(k), Turns: m.turns}
	return true
}

// shareRest deals the slots that Algorithm 1 leaves to all in turn, for recoding.
func (m *Monitor) shareRest(slots int) {
	devices := m.byLot()
	for i := range slots {
		m.turns = append(m.turns, wire.Turn{Device: devices[i%len(devices)], Slots: 1, Phase: wire.Recoding})
	}
}

// byLot puts those who reported in an order that favours none.
func (m *Monitor) byLot() []wire.Device {
	return slices.SortedFunc(slices.Values(m.devices), func(a, b wire.Device) int {
		return cmp.Compare(m.rules.Lot(a, m.block), m.rules.Lot(b, m.block))
	})
}
