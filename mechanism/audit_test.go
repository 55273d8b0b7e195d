package mechanism

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func audit(t *testing.T, m Model, states int) Audit {
	t.Helper()
	found, err := solve(t, m).Audit(t.Context(), states, 1)
	require.NoError(t, err)
	return found
}

func TestThePapersRuleRewardsLies(t *testing.T) {
	found := audit(t, paperModel(nineSlots), 4000)
	assert.InDelta(t, 0.11, found.ShareFalseDeficit, 0.02)
	require.NotNil(t, found.Worst)
	assert.Equal(t, found.MaxGain, found.Worst.Honest.net()-found.Worst.Deviant.net())
	assert.NotEqual(t, found.Worst.Honest.Report, found.Worst.Deviant.Report)
	assert.Greater(t, audit(t, paperModel(churning), 1000).ShareFalseDeficit, 0.98)
}

func TestThePivotRuleIsTruthfulAndIndividuallyRational(t *testing.T) {
	for _, m := range []Model{
		paperModel(pivot, nineSlots), paperModel(pivot, churning), paperModel(pivot, nineSlots, quadratic),
		paperModel(pivot, churning, quadratic), paperModel(pivot, churning, capped), smallModel(Linear, Pivot),
	} {
		assert.Equal(t, Audit{}, audit(t, m, 2000), "no gain, no negative transfer, no reason to stay out")
	}
}

func TestTheAuditCatchesABrokenRule(t *testing.T) {
	s := solve(t, paperModel(pivot, churning))
	broken := func(distort func(transfer float64) float64) Audit {
		p := s.NewPricer()
		pay := func(reports []Report, device int) float64 { return distort(p.transfer(reports, device)) }
		return (&auditor{Pricer: p, pay: pay}).run(t.Context(), 2000, 1)
	}
	assert.Positive(t, broken(func(transfer float64) float64 { return 0.9 * transfer }).ShareGaining)
	assert.Positive(t, broken(func(transfer float64) float64 { return 1.1 * transfer }).MaxGain)
	assert.Positive(t, broken(func(float64) float64 { return 0 }).ShareHiddenChunks)

	withFee := broken(func(transfer float64) float64 { return transfer - 1 })
	assert.Zero(t, withFee.MaxGain, "a flat fee changes no incentive to lie")
	assert.Negative(t, withFee.MinTransfer)
	assert.Positive(t, withFee.ShareStayingOut)
	assert.Nil(t, withFee.Worst.Deviant.Report)
}
