package mechanism

// walk is the linear system x[i] = rhs[i] + down[i]·x[i−fall] + up[i]·x[i+rise],
// with indices clamped to the vector. down[i] + up[i] stays below 1, so the
// matrix is diagonally dominant and elimination needs no pivoting.
type walk struct {
	fall, rise    int
	down, up, rhs []float64
	upper         []float64
}

func newWalk(n int, fall, rise Deficit) *walk {
	return &walk{
		fall: int(fall), rise: int(rise),
		down: make([]float64, n), up: make([]float64, n), rhs: make([]float64, n),
		upper: make([]float64, n*int(min(fall, rise))),
	}
}

// solve overwrites rhs with x. It eliminates from the end that leaves the
// narrower band to keep.
func (w *walk) solve() {
	n := len(w.rhs)
	back, ahead, backWeight, aheadWeight, first, step := w.fall, w.rise, w.down, w.up, 0, 1
	if back < ahead {
		back, ahead, backWeight, aheadWeight, first, step = ahead, back, w.up, w.down, n-1, -1
	}
	row := make([]float64, back+1+ahead)
	for i := range n {
		at := first + step*i
		clear(row)
		row[back] = 1
		row[back-min(back, i)] -= backWeight[at]
		row[back+min(ahead, n-1-i)] -= aheadWeight[at]
		rhs := w.rhs[at]
		for k := min(back, i); k > 0; k-- {
			factor := row[back-k]
			if factor == 0 {
				continue
			}
			for j, u := range w.upper[(i-k)*ahead:][:ahead] {
				row[back-k+1+j] -= factor * u
			}
			rhs -= factor * w.rhs[at-step*k]
		}
		for j := range ahead {
			w.upper[i*ahead+j] = flush(row[back+1+j] / row[back])
		}
		w.rhs[at] = flush(rhs / row[back])
	}
	for i := n - 1; i >= 0; i-- {
		at := first + step*i
		for j, u := range w.upper[i*ahead:][:min(ahead, n-1-i)] {
			w.rhs[at] -= u * w.rhs[at+step*(j+1)]
		}
		w.rhs[at] = flush(w.rhs[at])
	}
}

// flush drops what is far below rounding, before it decays into slow subnormal numbers.
func flush(x float64) float64 {
	if x < 1e-40 && x > -1e-40 {
		return 0
	}
	return x
}
