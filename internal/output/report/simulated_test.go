package report_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func load(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(name, overrides...)
	require.NoError(t, err)
	return s
}

func simulate(t *testing.T, s *scenarios.Scenario) *results.Summary {
	t.Helper()
	summary, err := testbed.Simulate(t.Context(), s, testbed.Options{})
	require.NoError(t, err)
	return summary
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
