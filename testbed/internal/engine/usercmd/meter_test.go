package usercmd

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/results"
)

func TestAMeterGivesRatesHoweverLongTheRun(t *testing.T) {
	for _, end := range []time.Duration{time.Second, 1070 * time.Millisecond, time.Hour} {
		m := newMeter("device-1", 0)
		for at := time.Duration(0); at < end; at += 10 * time.Millisecond {
			m.add(at, bucket{b2dBytes: 1250, drops: 1, wait: 30 * time.Millisecond})
		}
		found := m.curves(end)
		require.LessOrEqual(t, len(found.B2D), 400)
		for i := range found.B2D {
			require.InEpsilon(t, 1e6, found.B2D[i][1], 1e-9)
			require.InEpsilon(t, 100, found.Drops[i][1], 1e-9)
			require.Equal(t, 0.03, found.Waits[i][1])
		}
	}
}

func TestALatecomersCurveStartsWhenItComes(t *testing.T) {
	assert.Equal(t, []results.XY{{2.05, 0}}, newMeter("device-5", 2*time.Second).curves(2100*time.Millisecond).D2D)
}
