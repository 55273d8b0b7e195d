package analysis

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
)

func solver(b *blueprint.Run) blueprint.Equilibria {
	return func(size int) (*mechanism.Solution, error) { return mechanism.Solve(b.Forecast().Model(size)) }
}

func solved(t *testing.T, b *blueprint.Run) *mechanism.Solution {
	t.Helper()
	solution, err := solver(b)(3)
	require.NoError(t, err)
	return solution
}

// transfersOf plays a sketch, and reads the last column of its rows.
func transfersOf(t *testing.T, b *blueprint.Run, s sketch) (transfers []float64) {
	t.Helper()
	var rows strings.Builder
	s.play(t, started(t, b, Options{Equilibrium: solver(b), Frames: &rows}))
	for _, line := range linesOf(rows.String()) {
		transfer, err := strconv.ParseFloat(line[strings.LastIndex(line, ",")+1:], 64)
		require.NoError(t, err)
		transfers = append(transfers, transfer)
	}
	return transfers
}

func reportsOf(b *blueprint.Run, s sketch) (reports []mechanism.Report) {
	for n, letters := range s.holds {
		reports = append(reports, mechanism.Report{Chunks: len(letters), Deficit: deficitOf(b, s.deficits[n])})
	}
	return reports
}

func TestOnlyThoseWhoReportArePricedAndPaid(t *testing.T) {
	b := small(t)
	s := sketch{holds: [3]string{"ab", "a", "cd"}, deficits: rising, quiet: 2}
	all := reportsOf(b, s)
	want := solved(t, b).NewPricer().Transfers([]mechanism.Report{all[0], all[2]})
	require.NotEqual(t, want[0], want[1])
	assert.InDeltaSlice(t, []float64{want[0], 0, want[1]}, transfersOf(t, b, s), 1e-8)
}

func TestTheObservedRuleCountsIntactBroadcastsUpToWhatTheirSenderReported(t *testing.T) {
	for _, c := range []struct {
		slots []string
		heard []int
	}{
		{[]string{"1a", "1b", "2c"}, []int{1, 2, 3}},
		{[]string{"1a", "1b", "1a"}, []int{0, 2, 2}},
		{[]string{"1a", "1b", "2c3d"}, []int{0, 2, 2}},
	} {
		b := small(t, "mechanism.rule=observed", "d2d.collision_window=1ms")
		s := sketch{holds: twoGiveUp, deficits: rising, slots: c.slots}
		want := solved(t, b).NewPricer().Observe(reportsOf(b, s), c.heard)
		assert.InDeltaSlice(t, want, transfersOf(t, b, s), 1e-8, c.slots)
	}
}

func TestTheAutomaticFeeOfLikeDevicesIsTheModels(t *testing.T) {
	for _, mobility := range []string{"none", "shuffle"} {
		b := small(t, "mechanism.entry_fee=auto", "clusters=2", "churn.mobility="+mobility)
		want := solved(t, b).EntryFee()
		require.Positive(t, want)
		assert.InDelta(t, want, Fee(b.Model, solver(b)), 1e-12, mobility)
	}
}

func TestTheAutomaticFeeOfUnlikeDevicesIsFourFifthsOfWhatTheLeastWillingPays(t *testing.T) {
	b := small(t, "mechanism.entry_fee=auto", "groups=[{name: near, devices: [3], b2d: {send: 3}}]")
	// The links lose nothing, so two devices always get two chunks, and the third gets three.
	two, three, either := []float64{0, 0, 1, 0}, []float64{0, 0, 0, 1}, []float64{0, 0, 0.5, 0.5}
	solution := solved(t, b)
	least := min(solution.EntryFeeFor(two, either), solution.EntryFeeFor(three, two))
	require.Positive(t, least)
	assert.InDelta(t, 0.8*least, Fee(b.Model, solver(b)), 1e-12)
}

func TestNobodyPaysAFeeToBeAloneOrWithoutTransfers(t *testing.T) {
	alone := small(t, "devices=1")
	assert.Zero(t, LargestFee(alone.Model, solver(alone)))
	assert.Zero(t, LargestFee(small(t).Model, unsolvable))
}
