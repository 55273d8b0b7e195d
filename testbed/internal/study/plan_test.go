package study

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func TestAPlanNeedsItsWholeIntervalAtTheTarget(t *testing.T) {
	s, err := scenarios.Load("churn", "frames=30", "clusters=1", "qoe.target=0.8", "d2d.loss=2%")
	require.NoError(t, err)
	plan, err := Plan(t.Context(), s, Batch{Engine: run.Sim, Seeds: 2})
	require.NoError(t, err)
	doubtful := 0
	for _, trial := range plan.Trials {
		delivery := trial.DeliveryRatio
		if delivery.Mean >= 0.8 && delivery.Mean-delivery.CI95 < 0.8 {
			doubtful++
			assert.False(t, trial.Meets, "%d chunks", trial.Send)
		}
	}
	require.Positive(t, doubtful, "the scenario must have a trial whose interval holds the target")
	require.True(t, plan.Feasible)
	assert.GreaterOrEqual(t, *plan.DeliveryRatio-*plan.CI95, 0.8)
}
