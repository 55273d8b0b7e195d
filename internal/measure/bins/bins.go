// Package bins sums values by their position on an axis, in bounded memory and without knowing the range beforehand.
package bins

import "math"

// Sum is what a bin holds. Its zero value is an empty bin.
type Sum[T any] interface{ Plus(T) T }

// Bins doubles the width of its bins whenever the positions outgrow them. Set Most and the finest Width to start.
type Bins[T Sum[T]] struct {
	Most  int
	Width float64
	// Sums[i] belongs to bin First+i, counted from zero in steps of Width.
	First float64
	Sums  []T
}

// Add counts a value at a position.
func (b *Bins[T]) Add(x float64, value T) {
	bin := math.Floor(x / b.Width)
	if len(b.Sums) == 0 {
		b.First = bin
	}
	for max(bin+1, b.First+float64(len(b.Sums)))-min(bin, b.First) > float64(b.Most) {
		b.coarsen()
		bin = math.Floor(x / b.Width)
	}
	if bin < b.First {
		b.Sums, b.First = append(make([]T, int(b.First-bin)), b.Sums...), bin
	}
	at := int(bin - b.First)
	b.Sums = append(b.Sums, make([]T, max(at+1-len(b.Sums), 0))...)
	b.Sums[at] = b.Sums[at].Plus(value)
}

func (b *Bins[T]) coarsen() {
	first := math.Floor(b.First / 2)
	odd := int(b.First - 2*first)
	merged := make([]T, (odd+len(b.Sums)+1)/2)
	for i, sum := range b.Sums {
		merged[(odd+i)/2] = merged[(odd+i)/2].Plus(sum)
	}
	b.Width, b.First, b.Sums = 2*b.Width, first, merged
}
