package study

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/testbed/internal/meanfield"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Studies share one scenario between runs that go at once, so a run that changed it would change the others.
func TestACheckedScenarioNeverChanges(t *testing.T) {
	settings := []string{
		"frames=30", "warmup=5", "clusters=2", "b2d.send=auto", "churn.stay=0.9", "mechanism.entry_fee=auto",
		"groups=[{name: edge, devices: [2], b2d: {loss: 40%, trace: 'builtin:bus'}}]",
		"churn.events=[{frame: 20, kill: 3}, {frame: 10, outage: 1, frames: 4}, {frame: 15, join: 2}]",
	}
	s, fresh := load(t, "android", settings...), load(t, "android", settings...)

	_, err := run.Sim.Play(t.Context(), s, run.Options{Dir: t.TempDir()})
	require.NoError(t, err)
	require.Equal(t, fresh.Blueprint(), s.Blueprint(), "after a simulation")

	_, err = Compare(t.Context(), s, Contenders{Allocators: []string{"backoff"}}, Batch{Engine: run.Sim, Seeds: 2})
	require.NoError(t, err)
	require.Equal(t, fresh.Blueprint(), s.Blueprint(), "after a comparison")

	_, err = meanfield.Solve(s, t.TempDir())
	require.NoError(t, err)
	assert.Equal(t, load(t, "android", settings...).Blueprint(), s.Blueprint(), "after a solution")
}
