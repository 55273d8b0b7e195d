package mechanism

import "iter"

// failureChance is a device's chance of losing its block, as a function of the share of
// the crowd that would give up only after it.
type failureChance struct{ chance, integral bernstein }

// newFailureChance takes the chance for each number of rivals behind the device.
func newFailureChance(byRivalsBehind []float64) failureChance {
	n := len(byRivalsBehind)
	sums := make([]float64, n+1)
	for i, p := range byRivalsBehind {
		sums[i+1] = sums[i] + p/float64(n)
	}
	return failureChance{newBernstein(byRivalsBehind), newBernstein(sums)}
}

// failing is the part of the crowd that fails and is within the share that gives
// up last. Outside [0, 1] it goes on in a straight line.
func (r failureChance) failing(share float64) float64 {
	if share < 0 || share > 1 {
		return r.integral.at(share) + r.chance.at(share)*(share-min(max(share, 0), 1))
	}
	return r.integral.at(share)
}

// among is the chance of failure of devices that tie with one another: a share of the crowd,
// with a further share behind them all.
func (r failureChance) among(behind, share float64) float64 {
	if share > 1e-4 {
		return (r.integral.at(behind+share) - r.integral.at(behind)) / share
	}
	if share < 1e-12 {
		return r.chance.at(behind)
	}
	// The difference above would cancel badly here, where Simpson's rule is exact to rounding.
	return (r.chance.at(behind) + 4*r.chance.at(behind+share/2) + r.chance.at(behind+share)) / 6
}

// each yields the chance of failure at each deficit of a crowd with these shares, from the last to give up.
func (r failureChance) each(shares []float64, order queue) iter.Seq2[Deficit, float64] {
	return func(yield func(Deficit, float64) bool) {
		behind := 0.0
		for place := len(shares) - 1; place >= 0; place-- {
			d := order.at(place)
			if !yield(d, r.among(behind, shares[d])) {
				return
			}
			behind += shares[d]
		}
	}
}

// ofEach lists the chance of failure by deficit.
func (r failureChance) ofEach(shares []float64, order queue) []float64 {
	failures := make([]float64, len(shares))
	for d, failure := range r.each(shares, order) {
		failures[d] = failure
	}
	return failures
}

// bernstein is a polynomial on [0, 1] in the Bernstein basis, with the binomial
// factors multiplied in. No term is negative, so high degrees lose no precision.
type bernstein []float64

func newBernstein(coefficients []float64) bernstein {
	n := len(coefficients) - 1
	b := make(bernstein, n+1)
	for i, choose := range pascal(n)[n][:n+1] {
		b[i] = coefficients[i] * choose
	}
	return b
}

func (b bernstein) at(x float64) float64 {
	if x <= 0 {
		return b[0]
	}
	x = min(x, 1)
	sum, power := b[len(b)-1], 1.0
	for i := len(b) - 2; i >= 0; i-- {
		power *= 1 - x
		sum = sum*x + b[i]*power
	}
	return sum
}
