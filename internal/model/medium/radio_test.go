package medium

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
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
