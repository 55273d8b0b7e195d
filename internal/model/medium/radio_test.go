package medium

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAirtimeIsThatOf80211a(t *testing.T) {
	for megabits, want := range map[int64]time.Duration{6: 2112, 12: 1068, 24: 544, 54: 256} {
		assert.Equal(t, want*time.Microsecond, Airtime(1500, megabits))
	}
	assert.Equal(t, Airtime(2268, 6)+Airtime(100, 6), Airtime(2368, 6))
	assert.Equal(t, []int{1, 2}, []int{Frames(2268), Frames(2269)})
}

func TestLossFollowsThePathAndTheFading(t *testing.T) {
	r := Radio{PowerDBm: 16.02, ThresholdDBm: -82, Exponent: 3, Frames: 1}
	assert.Equal(t, []float64{0, 0, 1}, []float64{r.Loss(0), r.Loss(51), r.Loss(52)})
	for _, metres := range []float64{10, 40, 60} {
		x := math.Pow(10, (-82-16.02+46.68+30*math.Log10(metres))/10)
		r.Fading, r.Frames = 1, 2
		assert.InDelta(t, math.Exp(-2*x), 1-r.Loss(metres), 1e-10)
		r.Fading, r.Frames = 3, 1
		assert.InDelta(t, math.Exp(-3*x)*(1+3*x+4.5*x*x), 1-r.Loss(metres), 1e-10)
	}
}

func TestAFrameIsPaddedToWholeSymbols(t *testing.T) {
	// A symbol at 6 Mbit/s holds 24 bits. These payloads make 550, 558 and 574 bits with their headers.
	for payload, symbols := range map[int]time.Duration{2: 23, 3: 24, 5: 24} {
		assert.Equal(t, 20*us+symbols*4*us, Airtime(payload, 6), "%d bytes", payload)
	}
	assert.Zero(t, Airtime(0, 6))
	assert.Equal(t, 2*Airtime(2268, 6), Airtime(2*2268, 6), "no empty frame follows a full one")
}

func TestEachRateHasTheSensitivityOf80211a(t *testing.T) {
	// The standard asks for −82 dBm at the lowest rate, and so many dB more at each.
	margins := []float64{0, 1, 3, 5, 8, 12, 16, 17}
	require.Equal(t, []int64{6, 9, 12, 18, 24, 36, 48, 54}, Rates())
	for n, megabits := range Rates() {
		assert.Equal(t, -82+margins[n], Sensitivity(megabits), "%d Mbit/s", megabits)
	}
}

func TestReachGrowsTenfoldForEachTenDecibelsTimesTheExponent(t *testing.T) {
	// This leaves −30 dBm at one metre.
	r := Radio{PowerDBm: 16.68, Exponent: 3}
	for powerDBm, metres := range map[float64]float64{-30: 1, -60: 10, -90: 100} {
		assert.InEpsilon(t, metres, r.Reach(powerDBm), 1e-12)
	}
}

func TestWithoutFadingAChunkArrivesDownToTheThresholdItself(t *testing.T) {
	r := Radio{ThresholdDBm: -46.68, Exponent: 3, Frames: 1}
	assert.Zero(t, r.Loss(1))
	assert.Equal(t, 1.0, r.Loss(1.001))
}

func TestComingCloserThanAMetreGainsNothing(t *testing.T) {
	// At one metre the mean power is a hundred times the threshold.
	for _, metres := range []float64{0, 0.5, 1} {
		assert.InDelta(t, 1-math.Exp(-0.01), rayleigh().Loss(metres), 1e-10)
	}
}
