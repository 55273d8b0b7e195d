package hostlinks

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/topology"
)

func TestAutoTakesANetemWithoutASeedOnlyWhereNothingRepeatsAnyway(t *testing.T) {
	for text, onOldKernel := range map[string]bool{"clock: lockstep": false, "clock: real": true, "b2d.link: netem": true} {
		s, err := scenarios.Parse([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, onOldKernel, wantsNetem(s.Blueprint().Run(), topology.Support{Netem: true}), text)
		assert.True(t, wantsNetem(s.Blueprint().Run(), topology.Support{Netem: true, Seeded: true}), text)
	}
}
