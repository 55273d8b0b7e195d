package report

import (
	"math"
	"slices"
)

// dodge shifts the marks of curves a little sideways, each by another amount, so that no mark or error bar hides another.
func dodge(curves []*estimates) {
	var xs []float64
	for _, curve := range curves {
		for _, p := range curve.points {
			xs = append(xs, p[0])
		}
	}
	slices.Sort(xs)
	xs = slices.Compact(xs)
	// A mark is about this share of a plot's width. All curves together stay nearer to their own x than to the next.
	const markWidth, ofAGap = 0.026, 0.6
	step := math.Inf(1)
	if len(xs) < 2 {
		step = ofAGap / float64(len(curves))
	}
	for i := 1; i < len(xs); i++ {
		fits := min(markWidth*(xs[len(xs)-1]-xs[0]), ofAGap*(xs[i]-xs[i-1])/float64(len(curves)))
		step = min(step, fits)
	}
	for i, curve := range curves {
		for n := range curve.points {
			curve.points[n][0] += step * (float64(i) - float64(len(curves)-1)/2)
		}
	}
}
