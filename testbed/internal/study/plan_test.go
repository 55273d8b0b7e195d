package study

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func plan(t *testing.T, batch Batch, settings ...string) *results.Plan {
	t.Helper()
	s, err := scenarios.Load("android", settings...)
	require.NoError(t, err)
	batch.Engine = run.Sim
	found, err := Plan(t.Context(), s, batch)
	require.NoError(t, err)
	return found
}

func TestAnIntervalThatHoldsTheTargetDecidesNothing(t *testing.T) {
	for mean, want := range map[float64]verdict{0.92: ruledOut, 0.94: open, 0.96: open, 0.98: accepted} {
		assert.Equal(t, want, judge(results.Estimate{Mean: mean, CI95: 0.02}, 0.95), mean)
	}
}

func TestAPlanPlaysMoreSeedsUntilItIsSure(t *testing.T) {
	found := plan(t, Batch{Seeds: 2}, "frames=100")
	assert.Equal(t, []int{4, 4}, []int{*found.SendAtLeast, *found.Send})
	assert.GreaterOrEqual(t, *found.DeliveryRatio-*found.CI95, 0.95)
}

func TestAPlanThatCannotTellGivesBothNumbers(t *testing.T) {
	// A lone phone decodes 97.31% with 16 chunks.
	found := plan(t, Batch{Seeds: 2}, "frames=40", "devices=1", "qoe.target=0.973")
	assert.Equal(t, []int{16, 17}, []int{*found.SendAtLeast, *found.Send})
	assert.Contains(t, report.OfPlan(found).Verdict, "as 16 may do")
}
