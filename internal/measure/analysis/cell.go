package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// cell follows the load on the base station. It is nil in a run without a cell.
type cell struct {
	b        *blueprint.Run
	demand   *crowd.Demand
	forecast *blueprint.Forecast
	// full is about the frame in hand.
	full  bool
	loads LoadLog
	// received remembers the forecast's means, by link and chunks sent.
	received map[[2]int]float64
}

func newCell(b *blueprint.Run) *cell {
	if b.Cell == 0 {
		return nil
	}
	return &cell{b: b, demand: crowd.NewDemand(b), forecast: b.Forecast(), received: map[[2]int]float64{}}
}

// begin must be called for each frame in turn, those of the warm-up too.
func (c *cell) begin(k wire.Block) {
	if c == nil {
		return
	}
	load := float64(c.demand.Deal(k)) / float64(c.b.CellChunks())
	c.full = load > 1
	if k > c.b.Warmup {
		c.loads.Add(load, c.full)
	}
}

func (c *cell) fill(s *results.Summary, plots *results.Plots) {
	if c == nil {
		return
	}
	s.CellLoad = c.loads.Summary()
	if plots != nil {
		plots.CellLoad = c.loads.Curves(int(c.b.Warmup) + 1)
	}
}

func (c *cell) meanReceived(link, sent int) float64 {
	key := [2]int{link, sent}
	mean, known := c.received[key]
	if !known {
		mean = c.forecast.MeanReceived(link, sent)
		c.received[key] = mean
	}
	return mean
}

// withheld makes up the chunks that would have reached a device, had the cell had room. It gives their
// coefficients end to end. place counts the chunks of its cluster so far, and is moved on.
func (c *cell) withheld(r *row, place *int) (coefficients []byte) {
	b, m, portion := c.b, r.member, c.demand.Of(r.device)
	missing := int(portion.Wanted - portion.Sent)
	if missing == 0 || m.CutOff(r.frame) {
		return nil
	}
	// More chunks would be lost like the others, and on a slow link they would come late.
	gained := c.meanReceived(int(m.Link), int(portion.Wanted)) - c.meanReceived(int(m.Link), int(portion.Sent))
	random := draw.Seed(b.Seed).Stream(draw.Withheld, uint64(r.device), uint64(r.frame))
	ring := b.Coding().Ring(b.Chunks, b.Slots)
	for nth := int(portion.Sent); nth < int(portion.Wanted); nth++ {
		if random.Chance(gained / float64(missing)) {
			coefficients = append(coefficients, make([]byte, b.Chunks)...)
			b.Coding().Deal(&random, ring.Piece(max(*place-nth, 0), nth), coefficients[len(coefficients)-b.Chunks:])
		}
		*place++
	}
	return coefficients
}

// blameCell changes the cause of as many of a cluster's lost blocks as the withheld chunks would have saved.
func (a *Analysis) blameCell(members []int32) {
	if a.cell == nil || !a.cell.full || !slices.ContainsFunc(members, func(i int32) bool { return !a.rows[i].decoded }) {
		return
	}
	place := 0
	for _, i := range members {
		place += int(a.rows[i].b2dSent)
	}
	held, withRoom := make([][]byte, len(members)), make([][]byte, len(members))
	for n, i := range members {
		r := &a.rows[i]
		held[n] = r.b2d[:r.b2dReceived*a.b.Chunks]
		withRoom[n] = slices.Concat(held[n], a.cell.withheld(r, &place))
	}
	if !a.b.Traits().Shares() {
		for n, i := range members {
			if r := &a.rows[i]; !r.decoded && r.cause != history.Killed && a.rankOf(withRoom[n]) == a.b.Chunks {
				r.cause = history.CellFull
			}
		}
		return
	}
	saved := a.bestDecoded(withRoom) - a.bestDecoded(held)
	for _, i := range members {
		if r := &a.rows[i]; saved > 0 && (r.cause == history.Unavoidable || r.cause == history.ShortOfRank) {
			r.cause = history.CellFull
			saved--
		}
	}
}

// bestDecoded counts the devices that Algorithm 1 serves, if each holds some chunks.
func (a *Analysis) bestDecoded(held [][]byte) (decoded int) {
	if a.rankOf(held...) < a.b.Chunks {
		return 0
	}
	a.reports = a.reports[:0]
	for _, own := range held {
		a.reports = append(a.reports, mechanism.Report{Chunks: a.rankOf(own)})
	}
	a.allocation.Run(a.reports)
	for _, decodes := range a.allocation.Decodes {
		if decodes {
			decoded++
		}
	}
	return decoded
}
