package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// cell follows the load on the base station.
type cell struct {
	ignoring
	b        *blueprint.Run
	demand   *crowd.Demand
	forecast *blueprint.Forecast
	// full is about the current frame.
	full  bool
	loads LoadLog
	// received remembers the forecast's means, by link and chunks sent.
	received map[[2]int]float64
}

func newCell(b *blueprint.Run) *cell {
	return &cell{b: b, demand: crowd.NewDemand(b), forecast: b.Forecast(), received: map[[2]int]float64{}}
}

// begin must be called for each frame in turn, those of the warm-up too.
func (c *cell) begin(k wire.Block) {
	load := float64(c.demand.Deal(k)) / float64(c.b.CellChunks())
	c.full = load > 1
	if k > c.b.Warmup {
		c.loads.Add(load, c.full)
	}
}

func (c *cell) fill(result *Result) {
	result.Summary.CellLoad, result.Plots.CellLoad = c.loads.Summary(), c.loads.Curves(int(c.b.Warmup)+1)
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
func (a *causeFinder) blameCell(c *cluster) {
	if a.cell == nil || !a.cell.full || !slices.ContainsFunc(c.rows, func(r *row) bool { return !r.decoded }) {
		return
	}
	place := 0
	for _, r := range c.rows {
		place += int(r.b2dSent)
	}
	held, withRoom := a.ranker.held(c), make([][]byte, len(c.rows))
	for n, r := range c.rows {
		withRoom[n] = slices.Concat(held[n], a.cell.withheld(r, &place))
	}
	if !a.b.Traits().Shares() {
		for n, r := range c.rows {
			if !r.decoded && r.cause != history.Killed && a.ranker.ofLists(withRoom[n]) == a.b.Chunks {
				r.cause = history.CellFull
			}
		}
		return
	}
	saved := a.bestDecoded(withRoom) - a.bestDecoded(held)
	for _, r := range c.rows {
		if saved > 0 && (r.cause == history.Unavoidable || r.cause == history.ShortOfRank) {
			r.cause = history.CellFull
			saved--
		}
	}
}

// bestDecoded counts the devices that Algorithm 1 serves, if each holds some chunks.
func (a *causeFinder) bestDecoded(held [][]byte) (decoded int) {
	if a.ranker.ofLists(held...) < a.b.Chunks {
		return 0
	}
	a.reports = a.reports[:0]
	for _, own := range held {
		a.reports = append(a.reports, mechanism.Report{Chunks: a.ranker.ofLists(own)})
	}
	a.allocation.Run(a.reports)
	for _, decodes := range a.allocation.Decodes {
		if decodes {
			decoded++
		}
	}
	return decoded
}
