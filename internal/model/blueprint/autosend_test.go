package blueprint_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
)

func autoSend(t *testing.T, size int, settings ...string) int {
	t.Helper()
	b := modelOf(t, append([]string{"b2d.send=auto", "d2d.slots=20"}, settings...)...)
	return b.Forecast().Send(0, size)[0]
}

// The numbers come of a separate calculation, for a target of 95%.
func TestAutoReckonsWithTheCode(t *testing.T) {
	for _, c := range []struct{ devices, lossPercent, none, binary, rlc int }{
		{4, 0, 3, 4, 3}, {4, 20, 9, 5, 4}, {8, 20, 5, 3, 2}, {2, 40, 30, 14, 12},
	} {
		for name, want := range map[string]int{"none": c.none, "binary": c.binary, "rlc": c.rlc} {
			assert.Equal(t, want, autoSend(t, c.devices, "stream.code="+name, fmt.Sprint("b2d.loss=", c.lossPercent, "%")), "%v %s", c, name)
		}
	}
}

func TestTheSampleOfPlainPiecesAgreesWithTheExactLaw(t *testing.T) {
	// Bursts of this length are independent losses, but are sampled.
	assert.Equal(t, 9, autoSend(t, 4, "stream.code=none", "b2d.loss=20%", "b2d.burst=1.25"))
	// At 40% loss a lone device needs six copies of nearly every piece: 59 chunks give 0.954, and 58 give 0.948.
	assert.Equal(t, 59, autoSend(t, 1, "stream.code=none", "b2d.loss=40%"))
	// With eight slots, two pieces must be held by all four. That takes eight chunks each.
	assert.Equal(t, 8, autoSend(t, 4, "stream.code=none", "d2d.slots=8"))
}
