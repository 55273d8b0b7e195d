package study

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func auditOfTheCommute(t *testing.T, fee string, seeds int) *results.Audit {
	t.Helper()
	s, err := scenarios.Load("commute", "mechanism.rule=observed", "d2d.allocator=seated", "mechanism.entry_fee="+fee,
		"groups=[{name: edge, devices: [4, 8], b2d: {loss: 60%, send: 6}}]", "b2d={send: 4, loss: 0}", "churn.stay=0.95", "frames=200")
	require.NoError(t, err)
	found, err := Audit(t.Context(), s, 50, Batch{Engine: run.Sim, Seeds: seeds})
	require.NoError(t, err)
	return found
}

func paying(found *results.Audit) (cheats []string) {
	for _, p := range found.Played {
		if p.Pays {
			cheats = append(cheats, report.CheatName(p))
		}
	}
	return cheats
}

func TestTheAuditJudgesEachGroupAndTheFeeSuitsTheWeakest(t *testing.T) {
	pooled := auditOfTheCommute(t, "120", 5)
	assert.Equal(t, []string{"free-ride in the group edge"}, paying(pooled))
	assert.False(t, pooled.Truthful)
	assert.False(t, pooled.IndividuallyRational)
	assert.False(t, auditOfTheCommute(t, "120", 0).IndividuallyRational, "the model alone sees that the fee is too high")

	auto := auditOfTheCommute(t, "auto", 5)
	assert.Len(t, auto.Played, 14)
	assert.Empty(t, paying(auto))
	assert.True(t, auto.IndividuallyRational)
}

func TestTheAuditCountsTheFeeAtItsExpectedValue(t *testing.T) {
	s, err := scenarios.Load("churn", "clusters=2", "frames=30")
	require.NoError(t, err)
	trial := run.Options{Trial: blueprint.Trial{Every: 8, Remainder: 1}}
	var costs []float64
	for _, fee := range []string{"0", "1000"} {
		charged, err := s.With("mechanism.entry_fee=" + fee)
		require.NoError(t, err)
		cost, err := Batch{Engine: run.Sim}.netCostOnTrial(t.Context(), charged, 1, trial)
		require.NoError(t, err)
		costs = append(costs, *cost)
	}
	assert.InDelta(t, 1000*0.02, costs[1]-costs[0], 1e-9)
}

func TestTheAuditCatchesCheatsThatTheModelMisses(t *testing.T) {
	t.Parallel()
	audit := func(settings ...string) *results.Audit {
		found, err := Audit(t.Context(), load(t, "churn", settings...), 300, Batch{Engine: run.Sim, Seeds: 5})
		require.NoError(t, err)
		assert.Zero(t, found.MaxGain, "the model finds nothing, so the verdict is the simulation's")
		assert.Equal(t, paying(found) == nil, found.Truthful)
		return found
	}
	assert.Contains(t, paying(audit("mechanism.rule=pivot", "d2d.allocator=ordered", "frames=100")), "stay-silent")

	observed, gains := audit("mechanism.rule=observed", "d2d.allocator=seated", "frames=300"), map[string]float64{}
	assert.Empty(t, paying(observed))
	for _, p := range observed.Played {
		gains[p.Behaviour] = p.Gain.Mean
	}
	assert.Len(t, gains, 7)
	assert.InDelta(t, -43, gains["stay-silent"], 3.5, "from a separate model")
	assert.InDelta(t, -41.3, gains["free-ride"], 2, "from a separate model")
}
