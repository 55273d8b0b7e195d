package node

import (
	"cmp"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Monitor collects a cluster's reports and turns them into a schedule under
// [Central], or into seats for an allocator that has them.
type Monitor struct {
	rules *Rules
	// announces is set if the allocator needs a schedule or seats from the monitor.
	announces  bool
	allocation mechanism.Allocation
	block      wire.Block
	devices    []wire.Device
	reports    []mechanism.Report
	// pieces is what each device has reported to hold, if chunks are plain.
	pieces []code.Pieces
	turns  []wire.Turn
}

// NewMonitor returns a monitor whose devices give up in the given order.
func NewMonitor(r *Rules, order mechanism.Order) *Monitor {
	return &Monitor{
		rules:      r,
		announces:  r.traits().Access == allocator.Scheduled || r.traits().Seats,
		allocation: mechanism.Allocation{Frame: mechanism.Frame{Chunks: r.Chunks, Slots: r.Slots}, Order: order},
	}
}

// Receive takes a packet from the medium.
func (m *Monitor) Receive(p *wire.Packet) {
	if p.Kind != wire.Report || !m.announces || p.Block < m.block {
		return
	}
	if p.Block > m.block {
		m.block, m.devices, m.reports, m.pieces = p.Block, m.devices[:0], m.reports[:0], m.pieces[:0]
	}
	var held code.Pieces
	for _, piece := range p.Pieces {
		held.Add(piece)
	}
	m.pieces = append(m.pieces, held)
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
	m.turns = m.turns[:0]
	var pieces []code.Piece
	if m.rules.code().Plain {
		pieces = m.schedulePieces()
	} else {
		m.scheduleCoded()
	}
	*p = wire.Packet{Kind: wire.Schedule, Block: k, At: now, Late: now - m.rules.Open(k), Turns: m.turns, Pieces: pieces}
	return true
}

// schedulePieces gives a slot to each piece that someone lacks, as far as the slots go, and under a thrifty code
// goes round those again. It cannot go by counts, as Algorithm 1 does, since devices may hold the same pieces.
func (m *Monitor) schedulePieces() []code.Piece {
	neediestFirst := make([]int, len(m.reports))
	for i := range neediestFirst {
		neediestFirst[i] = i
	}
	slices.SortFunc(neediestFirst, func(i, j int) int {
		a, b := m.reports[i], m.reports[j]
		return cmp.Or(cmp.Compare(b.Deficit, a.Deficit), cmp.Compare(a.Lot, b.Lot))
	})
	held, sent := make([]code.Pieces, len(m.reports)), make([]int, len(m.reports))
	for n, i := range neediestFirst {
		held[n] = m.pieces[i]
	}
	pieces := m.rules.code().Schedule(held, m.rules.Chunks, m.rules.Slots)
	for _, piece := range pieces {
		// The piece's holders take turns, so that none does all the work.
		sender := -1
		for n := range held {
			if held[n].Has(piece) && (sender < 0 || sent[n] < sent[sender]) {
				sender = n
			}
		}
		sent[sender]++
		m.turns = append(m.turns, wire.Turn{Device: m.devices[neediestFirst[sender]], Slots: 1, Phase: wire.Phase(Spare)})
	}
	return pieces
}

func (m *Monitor) scheduleCoded() {
	m.allocate()
	left := m.rules.Slots
	for _, t := range m.allocation.Turns {
		m.turns = append(m.turns, wire.Turn{Device: m.devices[t.Device], Slots: uint16(t.Slots), Phase: wire.Phase(t.Phase)})
		left -= t.Slots
	}
	if m.rules.Recode {
		m.shareRest(left)
	}
}

// allocate runs Algorithm 1, which stops once a device has a block's number of chunks. Over a small field it takes a
// few more to decode, so there it aims for the widest margin that every device can have.
func (m *Monitor) allocate() {
	for spare := m.rules.code().Margin; spare >= 0; spare-- {
		m.allocation.Frame.Chunks = m.rules.Chunks + spare
		m.allocation.Run(m.reports)
		if !slices.Contains(m.allocation.Decodes, false) {
			return
		}
	}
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
