package mechanism

import "slices"

// bandSolver solves the linear system x[i] = rhs + down·x[i−fall] + up·x[i+rise], with indices clamped to the vector.
// down + up stays below 1, so the matrix is diagonally dominant and elimination needs no pivoting.
//
// A grid can have millions of points, and fresh memory costs more than the arithmetic. So equations are asked for one
// at a time, and one solver serves every system of a solution.
type bandSolver struct {
	// upper is what elimination keeps of each row.
	upper []float64
}

// equation is one row of a bandSolver's system.
type equation struct{ down, up, rhs float64 }

// solve fills x, and asks for each equation once. It eliminates from the end that leaves the narrower band to keep.
func (w *bandSolver) solve(x []float64, fall, rise Deficit, equationAt func(Deficit) equation) {
	n := len(x)
	back, ahead, first, step := int(fall), int(rise), 0, 1
	if back < ahead {
		back, ahead, first, step = ahead, back, n-1, -1
	}
	w.upper = slices.Grow(w.upper[:0], n*ahead)[:n*ahead]
	row := make([]float64, back+1+ahead)
	for i := range n {
		at := first + step*i
		e := equationAt(Deficit(at))
		backWeight, aheadWeight, rhs := e.down, e.up, e.rhs
		if step < 0 {
			backWeight, aheadWeight = e.up, e.down
		}
		clear(row)
		row[back] = 1
		row[back-min(back, i)] -= backWeight
		row[back+min(ahead, n-1-i)] -= aheadWeight
		reach := min(back, i)
		rhs = eliminate(row[back-reach:], w.upper[(i-reach)*ahead:i*ahead], ahead, rhs, x, at-step*reach, step)
		for j := range ahead {
			w.upper[i*ahead+j] = flushToZero(row[back+1+j] / row[back])
		}
		x[at] = flushToZero(rhs / row[back])
	}
	for i := n - 1; i >= 0; i-- {
		at := first + step*i
		for j, u := range w.upper[i*ahead:][:min(ahead, n-1-i)] {
			x[at] -= u * x[at+step*(j+1)]
		}
		x[at] = flushToZero(x[at])
	}
}

// eliminate clears a row up to its diagonal with the rows before it, and gives its new right side. Those rows have
// their bands in upper, and their right sides in x, from an index on and a step apart.
func eliminate(row, upper []float64, ahead int, rhs float64, x []float64, from, step int) float64 {
	if ahead == 1 {
		// With a band of one, as for a target of 95%, a single entry moves along the row. That is worth a loop of its own.
		factor := row[0]
		for k := 0; k < len(upper) && factor != 0; k++ {
			rhs -= factor * x[from+step*k]
			factor = row[k+1] - factor*upper[k]
			row[k+1] = factor
		}
		return rhs
	}
	for k := range len(row) - 1 - ahead {
		factor := row[k]
		if factor == 0 {
			continue
		}
		for j, u := range upper[k*ahead:][:ahead] {
			row[k+1+j] -= factor * u
		}
		rhs -= factor * x[from+step*k]
	}
	return rhs
}

// flushToZero drops what is far below rounding, before it decays into slow subnormal numbers.
func flushToZero(x float64) float64 {
	if x < 1e-40 && x > -1e-40 {
		return 0
	}
	return x
}
