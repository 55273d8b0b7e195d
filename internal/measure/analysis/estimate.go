package analysis

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/d2dlab/d2dlab/results"
)

// Estimate is Student's interval around the mean of two samples or more.
func Estimate(samples []float64) results.Estimate {
	return results.Estimate{Mean: stat.Mean(samples, nil), CI95: Margin(samples, 0.025)}
}

// Margin is a one-sided bound: the samples' mean exceeds the true mean by more than this only with the given chance.
func Margin(samples []float64, chance float64) float64 {
	n := float64(len(samples))
	return distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1-chance) * stat.StdDev(samples, nil) / math.Sqrt(n)
}
