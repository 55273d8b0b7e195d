package report

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/results"
)

// sweepOfArrivals gives each allocator these deliveries, at 12, 24 and 96 arrivals a minute.
func sweepOfArrivals(allocators []string, deliveries ...[3]float64) *results.Sweep {
	arrivals := []string{"12/min", "0.4/s", "96/min"}
	sweep := &results.Sweep{
		Vary: []results.Axis{{Key: "d2d.allocator", Values: allocators}, {Key: "churn.arrivals", Values: arrivals}},
	}
	for a, allocator := range allocators {
		for n, rate := range arrivals {
			figures := map[string]results.PointEstimate{"delivery_ratio": {Mean: deliveries[a][n]}}
			sweep.Points = append(sweep.Points, results.Point{Values: []string{allocator, rate}, Figures: figures})
		}
	}
	return sweep
}

func TestARateOfArrivalsIsANumberOnItsAxis(t *testing.T) {
	c := sweepCharts(sweepOfArrivals([]string{"slack"}, [3]float64{0.25, 0.5, 0.75}))[0]
	assert.Equal(t, "arrivals (per minute)", c.X.Label.Text)
	assert.Equal(t, []results.XY{{12, 25}, {24, 50}, {96, 75}}, marksOf(c))
}

// marksOf goes by the tips, of which each mark has one.
func marksOf(c *chart) (points []results.XY) {
	for _, tip := range c.tips {
		points = append(points, results.XY{tip.left, tip.top})
	}
	return points
}

func TestCurvesThatCoincideStandSideBySideAroundTheirX(t *testing.T) {
	alike := [3]float64{0.25, 0.5, 0.75}
	marks := marksOf(sweepCharts(sweepOfArrivals([]string{"slack", "random", "seated"}, alike, alike, alike))[0])
	require.Len(t, marks, 9)
	for n, x := range []float64{12, 24, 96} {
		left, middle, right := marks[n], marks[3+n], marks[6+n]
		assert.Equal(t, results.XY{x, 100 * alike[n]}, middle)
		assert.Equal(t, middle[1], left[1], "only x moves")
		assert.InDelta(t, 2.2, middle[0]-left[0], 0.1, "a mark's width in an axis of 84")
		assert.InDelta(t, middle[0]-left[0], right[0]-middle[0], 1e-9)
	}
}

func TestAShiftedMarkStaysNearestToItsOwnX(t *testing.T) {
	var curves []*estimates
	for range 7 {
		curves = append(curves, &estimates{points: []results.XY{{1, 0}, {2, 0}, {1000, 0}}})
	}
	dodge(curves)
	assert.Less(t, curves[6].points[0][0], 1.5)
	assert.Greater(t, curves[0].points[1][0], 1.5)
}
