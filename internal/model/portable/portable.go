// Package portable has the few functions of real numbers that digests rest on.
//
// Those of package math may differ in their last bit between processors. These use
// only operations that IEEE 754 defines exactly, and wrap each product in float64(),
// which forbids a fused multiply-add.
package portable

import "math"

// Log is the natural logarithm of a positive number.
func Log(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = 2*fraction, exponent-1
	}
	s := (fraction - 1) / (fraction + 1)
	square, sum := float64(s*s), 0.0
	for odd := 23.0; odd > 0; odd -= 2 {
		sum = float64(sum*square) + 1/odd
	}
	return float64(2*s*sum) + float64(float64(exponent)*math.Ln2)
}

// Exp is e to the power of x.
func Exp(x float64) float64 {
	x = min(max(x, -800), 800)
	doublings := math.Round(x / math.Ln2)
	rest, sum := x-float64(doublings*math.Ln2), 1.0
	for n := 14.0; n > 0; n-- {
		sum = 1 + float64(sum*rest)/n
	}
	return math.Ldexp(sum, int(doublings))
}

// GammaBelow is the chance that a Gamma variable of some shape and a scale of 1 is below x.
func GammaBelow(shape, x float64) float64 {
	switch {
	case x <= 0:
		return 0
	case x > float64(3*shape)+50:
		return 1
	}
	sum := 1.0
	for n, term := shape+1, 1.0; term > float64(sum*1e-17); n++ {
		term = float64(term*x) / n
		sum += term
	}
	return min(float64(sum*Exp(float64(shape*Log(x))-x-logGamma(shape+1))), 1)
}

// logGamma is Stirling's series, after a shift to where that is exact to 12 digits.
func logGamma(z float64) float64 {
	product := 1.0
	for ; z < 20; z++ {
		product = float64(product * z)
	}
	square := float64(z * z)
	series := (1./12 - (1./360-1./1260/square)/square) / z
	const logRootTwoPi = 0.9189385332046727
	return float64((z-0.5)*Log(z)) - z + logRootTwoPi + series - Log(product)
}
