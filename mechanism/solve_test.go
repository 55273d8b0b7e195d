package mechanism

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// paperModel has the paper's settings, without a cap, and then the edits.
func paperModel(edits ...func(*Model)) Model {
	m := Model{
		Frame: Frame{Chunks: 10, Slots: 8}, Devices: 4,
		Received: []float64{0, 0, 0, 1. / 3, 1. / 3, 1. / 3},
		Lattice:  Lattice{Target: 19, Block: 20},
		Cost:     Linear, Stay: 0.9995, NewcomerMax: 260, Rule: Paper,
	}
	for _, edit := range edits {
		edit(&m)
	}
	return m
}

func capped(m *Model)    { m.Lattice.Cap = 260 }
func nineSlots(m *Model) { m.Slots = 9 }
func churning(m *Model)  { m.Stay = 0.98 }
func pivot(m *Model)     { m.Rule = Pivot }
func quadratic(m *Model) { m.Cost = Quadratic }

func solve(t *testing.T, m Model) *Solution {
	t.Helper()
	s, err := Solve(m)
	require.NoError(t, err, "%+v", m)
	return s
}

func TestSolveMatchesTheReferenceFigures(t *testing.T) {
	for _, c := range []struct {
		model                       Model
		delivery, deficit, transfer float64
	}{
		{paperModel(capped), 8. / 9, 12.718911, 24318.006},
		{paperModel(), 8. / 9, 128.661917, 173851.76},
		{paperModel(nineSlots), 323. / 324, 0.304100, 1096.1133},
		{paperModel(churning), 8. / 9, 9.495189, 202.73578},
	} {
		s := solve(t, c.model)
		assert.True(t, s.Settled)
		assert.InEpsilon(t, c.delivery, s.Delivery, 1e-12)
		assert.InDelta(t, c.deficit, s.MeanDeficit, 5e-7, "the reference has six decimals")
		assert.InEpsilon(t, c.transfer, s.MeanTransfer, 1e-7)
	}
}

func TestTheMeanOfPricedFramesIsTheMeanTransfer(t *testing.T) {
	for _, m := range []Model{
		paperModel(capped), paperModel(churning, quadratic), paperModel(churning, pivot), paperModel(capped, churning, pivot),
	} {
		s := solve(t, m)
		p, sum := s.NewPricer(), 0.0
		const clusters = 60000
		for cluster := range s.Clusters(clusters, 1) {
			for _, transfer := range p.Transfers(cluster) {
				sum += m.Payment(transfer) / (1 - m.Stay)
			}
		}
		assert.InEpsilon(t, s.MeanTransfer, sum/clusters/4, 0.015)
	}
}

func TestRandomModelsSettleOnALawThatReproducesItself(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 120 {
		m := paperModel()
		m.Devices, m.Chunks, m.Slots = 1+r.IntN(9), 4+r.IntN(9), r.IntN(14)
		m.Received = make([]float64, 9)
		for range 4 {
			m.Received[r.IntN(9)] += 0.25
		}
		m.Lattice = []Lattice{{19, 20, 0}, {1, 2, 0}, {7, 10, 0}, {1, 1, 0}, {9, 10, 35}, {1, 4, 9}}[r.IntN(6)]
		m.Stay, m.NewcomerMax = []float64{0, 0.5, 0.98, 0.995}[r.IntN(4)], Deficit(r.IntN(50))
		m.Cost = []Cost{Linear, Quadratic}[r.IntN(2)]
		s := solve(t, m)
		assert.True(t, s.Settled, "%+v", m)
		assert.InDelta(t, s.Delivery, 1-s.mean(func(d Deficit) float64 { return s.failures[d] }), 1e-9, "%+v", m)
		assert.Less(t, s.stepCrowd(), 1e-10, "%+v", m)
	}
}

func TestDeficitsFarPastTheEquilibriumArePricedAsOnAWideGrid(t *testing.T) {
	for _, m := range []Model{paperModel(nineSlots), paperModel(nineSlots, pivot, quadratic)} {
		reports := []Report{{3, 9000, 1}, {3, 20, 2}, {3, 8000, 3}, {3, 0, 4}}
		s := solve(t, m)
		require.Less(t, s.top(), Deficit(8000))
		wide := s
		for wide.top() < 200000 {
			wide = wide.widened()
		}
		assert.InEpsilonSlice(t, wide.NewPricer().Transfers(reports), s.NewPricer().Transfers(reports), 1e-8)
	}
}

func TestSolveRefusesWhatItCannotHold(t *testing.T) {
	for _, edit := range []func(*Model){
		func(m *Model) { m.Stay = 1 },
		func(m *Model) { m.Lattice, m.NewcomerMax = Lattice{Target: 5001, Block: 10000}, 130000 },
	} {
		_, err := Solve(paperModel(edit))
		assert.ErrorIs(t, err, ErrUnsolvable)
	}
	_, err := Solve(paperModel(func(m *Model) { m.Received = nil }))
	assert.ErrorContains(t, err, "add up to 1")
}

func TestThePapersMoneyExample(t *testing.T) {
	market := Market{
		DollarsPerGB: 10, BitsPerSecond: 250e3, Frame: 500 * time.Millisecond, Stay: 0.9995, WorthlessDeficit: 15,
	}
	v := market.Viability(0.6, 18039)
	assert.InDelta(t, 31.25, v.B2DOnlyCents, 1e-9)
	assert.InDelta(t, 18.75, v.SavedCents, 1e-9)
	assert.InDelta(t, 11.3, v.SubsidyCents, 0.05)
	assert.Equal(t, v.SubsidyCents, v.EscrowCents)
	assert.True(t, v.Viable)
	assert.False(t, market.Viability(0.6, 30001).Viable)
	assert.False(t, market.Viability(-0.2, 100).Viable)
}

func ExampleSolve() {
	solution, err := Solve(Model{
		Frame:    Frame{Chunks: 10, Slots: 9},
		Devices:  4,
		Received: []float64{3: 1. / 3, 4: 1. / 3, 5: 1. / 3},
		Lattice:  Lattice{Target: 19, Block: 20}, // a target of 0.95
		Cost:     Linear, Stay: 0.9995, NewcomerMax: 13 * 20, Rule: Paper,
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("delivers %.4f for a transfer of %.1f\n", solution.Delivery, solution.MeanTransfer)
	// Output: delivers 0.9969 for a transfer of 1096.1
}

// The reference figures are from a separate solver.
func TestTheEntryFeeTakesBackMostOfTheSubsidy(t *testing.T) {
	observed := func(m *Model) { m.Rule = Observed }
	assert.InDelta(t, 2037.3, solve(t, paperModel(churning, observed)).EntryFee(), 0.05)
	assert.InDelta(t, 11799.3, solve(t, paperModel(nineSlots, observed)).EntryFee(), 0.05)
	assert.Zero(t, solve(t, paperModel(churning)).EntryFee(), "under the paper's rule listening pays even without a fee")
}
