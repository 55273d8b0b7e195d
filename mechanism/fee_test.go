package mechanism

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// The pricer knows nothing of the laws that the fee rests on: it is given frames, one by one.
func TestAnUnlikeDeviceIsPaidWhatItsPricedFramesAverage(t *testing.T) {
	weak, strong := []float64{0.1, 0.3, 0.3, 0.2, 0.1}, []float64{0, 0, 0, 0.1, 0.4, 0.5}
	for _, rule := range []Rule{Paper, Pivot} {
		s, err := Solve(Model{
			Frame: Frame{Chunks: 10, Slots: 8}, Devices: 4, Received: []float64{0, 0, 0, 0.3, 0.4, 0.3},
			Lattice: Lattice{Target: 19, Block: 20}, Cost: Linear, Stay: 0.98, NewcomerMax: 260, Rule: rule,
		})
		require.NoError(t, err)
		unlike, pricer := s.seenBy(weak, strong), s.NewPricer()
		for _, deficit := range []Deficit{20, 180, 400} {
			const frames = 60_000
			var paid, lost float64
			random, own, rivals := draw.Seed(1).Stream(draw.Audit, 1, 0), newSampler(weak), newSampler(strong)
			for cluster := range s.Clusters(frames, 7) {
				for i := range cluster {
					cluster[i].Chunks = rivals.draw(&random)
				}
				cluster[0].Chunks, cluster[0].Deficit = own.draw(&random), deficit
				paid += s.model.Payment(pricer.Transfers(cluster)[0]) / frames
				lost += indicator(!pricer.allocation.Decodes[0]) / frames
			}
			assert.InDelta(t, lost, unlike.failures[deficit], 0.008, "%s at %d", rule, deficit)
			assert.InEpsilon(t, paid, unlike.meanPayments()[deficit], 0.02, "%s at %d", rule, deficit)
		}
		if rule == Pivot {
			assert.Less(t, s.EntryFeeFor(weak, strong), 0.8*s.EntryFee())
		}
	}
}
