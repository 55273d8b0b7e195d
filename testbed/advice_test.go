package testbed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

// features are those that a conclusion must survive. Each is tried on top of every case.
var features = map[string][]string{
	"nothing":        nil,
	"groups":         {"groups=[{name: edge, share: 25%, b2d: {loss: 30%}}]"},
	"recorded links": {"b2d.trace=builtin:bus"},
	"arrivals":       {"churn.arrivals=0.4/s", "churn.stay=0.975", "stream.frame=1s", "clusters=4"},
	"movement": {
		"churn.trace=builtin:plaza", "churn.trace_start=60s", "churn.clustering=regroup", "d2d.range=40m", "clusters=1",
	},
	"D2D loss":  {"d2d.loss=3%"},
	"a warm-up": {"warmup=60"},
}

func changed(t *testing.T, s *scenarios.Scenario, overrides ...string) *scenarios.Scenario {
	t.Helper()
	require.NotEmpty(t, overrides)
	s, err := s.With(overrides...)
	require.NoError(t, err)
	return s
}

func TestTheBestCaseNamesWhatItAssumes(t *testing.T) {
	t.Parallel()
	for want, overrides := range map[string][]string{
		`would deliver 9\d.\d+% if no broadcast were lost$`: {"d2d.loss=20%", "d2d.allocator=central"},
		`would deliver 9\d.\d+% if nobody cheated$`:         {"behaviours=[{device: 1, act: free-ride}]"},
		`would deliver \d+.\d+%$`:                           {"d2d.slots=8"},
	} {
		assert.Regexp(t, want, report.OfRun(simulate(t,
			load(t, "android", append(overrides, "frames=300")...))).Facts[0].Note)
	}
}

func TestAnAllocatorThatIsSentMoreIsNotNamedTheBest(t *testing.T) {
	t.Parallel()
	found, err := testbed.Compare(t.Context(), load(t, "plaza", "frames=300"),
		testbed.CompareOptions{Allocators: []string{"none", "seated"}, Seeds: 2})
	require.NoError(t, err)
	alone, sharing := found.Allocators["none"], found.Allocators["seated"]
	assert.Equal(t, 16., alone.B2DPerBlock.Mean)
	assert.InDelta(t, 0, alone.SharingGain.Mean, 0.01)
	assert.Less(t, alone.ValueError.Mean, sharing.ValueError.Mean)
	assert.Regexp(t, "^Against central, seated delivers", report.OfComparison(found).Verdict)
}
