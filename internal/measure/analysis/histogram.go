package analysis

import (
	"math"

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

// Binner builds a histogram in bounded memory, without knowing the range before.
// It doubles its bins' width whenever the values outgrow them.
type Binner struct {
	most  int
	width float64
	// weights[i] belongs to bin first+i, counted from zero in steps of width.
	first   float64
	weights []float64
}

// NewBinner starts with bins of the finest width, and keeps at most so many.
func NewBinner(finest float64, most int) *Binner { return &Binner{most: most, width: finest} }

// Add counts a value with a weight.
func (b *Binner) Add(x, weight float64) {
	bin := math.Floor(x / b.width)
	if len(b.weights) == 0 {
		b.first = bin
	}
	for max(bin+1, b.first+float64(len(b.weights)))-min(bin, b.first) > float64(b.most) {
		b.coarsen()
		bin = math.Floor(x / b.width)
	}
	if bin < b.first {
		b.weights, b.first = append(make([]float64, int(b.first-bin)), b.weights...), bin
	}
	for int(bin-b.first) >= len(b.weights) {
		b.weights = append(b.weights, 0)
	}
	b.weights[int(bin-b.first)] += weight
}

func (b *Binner) coarsen() {
	first := math.Floor(b.first / 2)
	odd := int(b.first - 2*first)
	merged := make([]float64, (odd+len(b.weights)+1)/2)
	for i, weight := range b.weights {
		merged[(odd+i)/2] += weight
	}
	b.width, b.first, b.weights = 2*b.width, first, merged
}

// Histogram returns the shares, with positions divided by unit.
func (b *Binner) Histogram(unit float64) results.Histogram {
	total := 0.0
	for _, weight := range b.weights {
		total += weight
	}
	h := results.Histogram{Start: b.first * b.width / unit, Width: b.width / unit, Shares: make([]float64, len(b.weights))}
	for i, weight := range b.weights {
		h.Shares[i] = weight / total
	}
	return h
}
