package analysis

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/d2dlab/d2dlab/results"
)

// Estimate is Student's interval around the mean of two samples or more.
func Estimate(samples []float64) results.Estimate {
	n := float64(len(samples))
	mean, deviation := stat.MeanStdDev(samples, nil)
	return results.Estimate{Mean: mean, CI95: distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)}
}
