package study

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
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

func TestAPlanFindsTheFewestChunks(t *testing.T) {
	t.Parallel()
	batch := Batch{Seeds: DefaultSeeds}
	found := plan(t, batch, "frames=200")
	assert.Equal(t, 4, *found.Send)
	assert.Equal(t, 0.6, *found.B2DSavings)

	alone := plan(t, batch, "d2d.allocator=none", "frames=300")
	assert.Equal(t, 16, *alone.Send, "15 chunks at 20% loss give ten or more only 93.9% of the time")
	assert.Contains(t, alone.Warnings[0], "saves nothing")

	couple := plan(t, Batch{Seeds: 3}, "devices=2", "b2d.loss=40%", "d2d.slots=22", "frames=700")
	assert.Equal(t, 12, *couple.Send)
	assert.InDelta(t, 0.485, *couple.SharingGain, 0.01)
	assert.Empty(t, couple.Warnings)
}

func TestAPlanLeavesAGroupItsOwnNumber(t *testing.T) {
	found := plan(t, Batch{Seeds: 3}, "groups=[{name: edge, devices: [4], b2d: {send: 6}}]", "frames=50")
	assert.Regexp(t, `b2d\.send.*: edge\.`, strings.Join(found.Notes, "\n"))
}

func TestRunsThatHappenToLoseNothingProveNothing(t *testing.T) {
	assert.Greater(t, *plan(t, Batch{Seeds: DefaultSeeds}, "qoe.target=1", "frames=30").Send, 8)
}

func TestAPlanFindsTheNumberBelowThoseThatOverloadTheLink(t *testing.T) {
	t.Parallel()
	found := plan(t, Batch{Seeds: 4}, "devices=2", "b2d.rate=250kbit", "b2d.loss=45%", "frames=800")
	assert.Equal(t, 13, *found.Send, "20 overload the link")
}

func TestAPlanHasNoNumberIfEveryChunkIsLate(t *testing.T) {
	found := plan(t, Batch{Seeds: 2}, "b2d.delay=600ms", "frames=10")
	assert.Nil(t, found.Send)
	assert.Contains(t, found.Reason, "too few B2D chunks")
}

func TestAPlanIsRefusedIfEveryDeviceHasItsOwnNumber(t *testing.T) {
	s := load(t, "android", "groups=[{name: edge, share: 100%, b2d: {send: 6}}]")
	_, err := Plan(t.Context(), s, Batch{Engine: run.Sim, Seeds: 2})
	assert.ErrorContains(t, err, "b2d.send")
	assert.True(t, fault.IsInput(err))
}
