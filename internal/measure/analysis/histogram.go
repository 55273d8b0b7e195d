package analysis

import (
	"github.com/d2dlab/d2dlab/internal/measure/bins"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// BinTable lists the bins, for a CSV file. A bin includes its start and not its end.
func BinTable(h *results.Histogram, name string) [][]string {
	rows := [][]string{{name + "_from", name + "_to", "share"}}
	for i, share := range h.Shares {
		rows = append(rows, folder.Cells(h.Start+float64(i)*h.Width, h.Start+float64(i+1)*h.Width, share))
	}
	return rows
}

type weight float64

func (w weight) Plus(other weight) weight { return w + other }

// Binner builds a histogram.
type Binner struct{ bins bins.Bins[weight] }

// NewBinner starts with bins of the finest width, and keeps at most so many.
func NewBinner(finest float64, most int) *Binner {
	return &Binner{bins.Bins[weight]{Most: most, Width: finest}}
}

// Add counts a value with a weight.
func (b *Binner) Add(x, w float64) { b.bins.Add(x, weight(w)) }

// Histogram returns the shares, with positions divided by unit.
func (b *Binner) Histogram(unit float64) results.Histogram {
	var total weight
	for _, w := range b.bins.Sums {
		total += w
	}
	h := results.Histogram{Start: b.bins.First * b.bins.Width / unit, Width: b.bins.Width / unit, Shares: []float64{}}
	for _, w := range b.bins.Sums {
		h.Shares = append(h.Shares, float64(w/total))
	}
	return h
}
