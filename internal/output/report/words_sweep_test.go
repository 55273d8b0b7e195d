package report

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/results"
)

func TestASweepCountsThePointsThatSurelyMeetTheTarget(t *testing.T) {
	sweep := &results.Sweep{Vary: []results.Axis{{Key: "d2d.slots"}}, Groups: []string{"edge"}}
	for slots, delivered := range [][2]float64{{0.5, 0.5}, {0.955, 0.96}, {0.97, 0.9}, {0.98, 0.98}, {0.99, 0.99}} {
		sweep.Points = append(sweep.Points, results.Point{
			Values: []string{fmt.Sprint(slots)}, Target: 0.95, Figures: map[string]results.PointEstimate{
				"delivery_ratio":             {Mean: delivered[0], CI95: new(0.01)},
				"groups.edge.delivery_ratio": {Mean: delivered[1], CI95: new(0.01)},
			},
		})
	}
	assert.Regexp(t, `50\.00% .* 0\) to 99\.00% .* 4\).* 2 of 5 points.*close.* 1 more.* 1 other.*group`, finding(sweep))
}

func TestAnUnfinishedSweepSaysSoFirst(t *testing.T) {
	sheet := OfSweep(&results.Sweep{Runs: 9, Finished: 7, Failed: 2})
	assert.False(t, sheet.Good)
	assert.Regexp(t, "^7 of 9 runs finished, 2 failed", sheet.Verdict)
}
