package crowd

import (
	"cmp"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Portion is what the base station has for one device, of one block.
type Portion struct {
	// Sent is less than Wanted if the cell is full.
	Wanted, Sent uint16
	// Before is how far the devices ahead of it in its cluster take the ring of plain pieces.
	Before uint32
}

// Station is the base station. It decides all portions of a block before any is sent, so that clusters
// need not meet within a frame although they share the cell.
type Station struct {
	b        *blueprint.Model
	forecast *blueprint.Forecast
	// sizes has the devices in each cluster, and dealt how far each cluster's ring of plain pieces has advanced.
	sizes, dealt []uint32
	served       []*Member
}

// NewStation returns a station, which is not safe for concurrent use.
func NewStation(b *blueprint.Model) *Station {
	return &Station{b: b, forecast: b.Forecast(), sizes: make([]uint32, b.Clusters+1), dealt: make([]uint32, b.Clusters+1)}
}

// Deal sets the Portion of each member that is served block k, and counts the chunks that they want.
// The members must be placed for the frame in which that block is sent, or for the first.
func (s *Station) Deal(k wire.Block, members []*Member) (wanted int) {
	clear(s.sizes)
	s.served = s.served[:0]
	for _, m := range members {
		if m.In(max(k-1, 1)) {
			s.sizes[m.Cluster]++
		}
		if m.Served(k) {
			s.served = append(s.served, m)
		}
	}
	for _, m := range s.served {
		// The station goes by the cluster as it is now, or by the one that a device is about to enter.
		size := s.sizes[m.Cluster]
		if m.Cluster == 0 {
			size = s.sizes[m.Entry] + 1
		}
		count := draw.Seed(s.b.Seed).ChunksToSend(uint64(m.Device), uint64(k), s.forecast.Send(int(m.Link), int(size)))
		m.Portion = Portion{Wanted: uint16(count), Sent: uint16(count)}
		wanted += count
	}
	if s.b.Cell > 0 && wanted > s.b.CellChunks() {
		s.shareCell(k, s.b.CellChunks())
	}
	if s.b.Coding().Plain {
		s.assignRingOffsets()
	}
	return wanted
}

// shareCell shares the chunks that fit in the cell max-min fairly: each device gets the same number, and none more than
// it wants. The remainder goes by lot.
func (s *Station) shareCell(k wire.Block, room int) {
	var wanting [blueprint.MaxSend + 1]int
	for _, m := range s.served {
		wanting[m.Portion.Wanted]++
	}
	// Each round gives one more chunk to all who are still short.
	level, short := uint16(0), len(s.served)-wanting[0]
	for room >= short {
		room -= short
		level++
		short -= wanting[level]
	}
	type ticket struct {
		lot     uint64
		portion *Portion
	}
	tickets := make([]ticket, 0, short)
	for _, m := range s.served {
		if m.Portion.Wanted > level {
			m.Portion.Sent = level
			random := draw.Seed(s.b.Seed).Stream(draw.CellLot, uint64(m.Device), uint64(k))
			tickets = append(tickets, ticket{random.Uint64(), &m.Portion})
		}
	}
	slices.SortFunc(tickets, func(a, b ticket) int { return cmp.Compare(a.lot, b.lot) })
	for _, winner := range tickets[:room] {
		winner.portion.Sent++
	}
}

// assignRingOffsets has each device of a cluster go on where the one before it stopped.
func (s *Station) assignRingOffsets() {
	clear(s.dealt)
	ring := s.b.Coding().Ring(s.b.Chunks, s.b.Slots)
	for _, m := range s.served {
		// A newcomer of a recorded crowd has no cluster yet, and starts on its own.
		if cluster := cmp.Or(m.Cluster, m.Entry); cluster > 0 {
			m.Portion.Before = s.dealt[cluster]
			s.dealt[cluster] += uint32(ring.Advance(int(m.Portion.Sent)))
		}
	}
}

// Demand follows a station through a run without playing it, to tell what packets cannot: the chunks that
// were wanted and never sent.
type Demand struct {
	roster    *Roster
	placement Placement
	station   *Station
}

// NewDemand starts before the first block.
func NewDemand(b *blueprint.Run) *Demand {
	roster := NewRoster(&b.Crowd, b.Intervention)
	return &Demand{roster: roster, placement: NewPlacement(roster), station: NewStation(b.Model)}
}

// Deal counts the chunks of block k that are wanted. It must be called for each block in turn.
func (d *Demand) Deal(k wire.Block) (wanted int) {
	// The first two blocks are sent to the clusters of the first frame, and each later one to those of the frame before.
	if k > 2 {
		d.roster.Retire(k - 3)
		d.placement.Place(k - 1)
	}
	d.roster.Admit(k)
	if k == 1 {
		d.placement.Place(1)
	}
	return d.station.Deal(k, d.roster.Present())
}

// Of is a device's portion of the block last dealt. The device must be served that block.
func (d *Demand) Of(device wire.Device) Portion { return d.roster.Find(device).Portion }
