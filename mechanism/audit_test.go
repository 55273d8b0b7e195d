package mechanism

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestThePapersRuleRewardsLies(t *testing.T) {
	found := solve(t, paperModel(nineSlots)).Audit(4000, 1)
	assert.InDelta(t, 0.11, found.ShareFalseDeficit, 0.02)
	require.NotNil(t, found.Worst)
	assert.Equal(t, found.MaxGain, found.Worst.Honest.net()-found.Worst.Deviant.net())
	assert.NotEqual(t, found.Worst.Honest.Report, found.Worst.Deviant.Report)
	assert.Greater(t, solve(t, paperModel(churning)).Audit(1000, 1).ShareFalseDeficit, 0.98)
}

func TestThePivotRuleIsTruthfulAndIndividuallyRational(t *testing.T) {
	for _, m := range []Model{
		paperModel(pivot, nineSlots), paperModel(pivot, churning), paperModel(pivot, nineSlots, quadratic),
		paperModel(pivot, churning, quadratic), paperModel(pivot, churning, capped), smallModel(Linear, Pivot),
	} {
		assert.Equal(t, Audit{}, solve(t, m).Audit(2000, 1), "no gain, no negative transfer, no reason to stay out")
	}
}

func TestTheAuditCatchesABrokenRule(t *testing.T) {
	s := solve(t, paperModel(pivot, churning))
	audit := func(distort func(transfer float64) float64) Audit {
		p := s.NewPricer()
		pay := func(reports []Report, device int) float64 { return distort(p.transfer(reports, device)) }
		return (&auditor{Pricer: p, pay: pay}).run(2000, 1)
	}
	assert.Positive(t, audit(func(transfer float64) float64 { return 0.9 * transfer }).ShareGaining)
	assert.Positive(t, audit(func(transfer float64) float64 { return 1.1 * transfer }).MaxGain)
	assert.Positive(t, audit(func(float64) float64 { return 0 }).ShareHiddenChunks)

	withFee := audit(func(transfer float64) float64 { return transfer - 1 })
	assert.Zero(t, withFee.MaxGain, "a flat fee changes no incentive to lie")
	assert.Negative(t, withFee.MinTransfer)
	assert.Positive(t, withFee.ShareStayingOut)
	assert.Nil(t, withFee.Worst.Deviant.Report)
}
