package study

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// sweep runs a whole grid on one seed, and also gives the rows of sweep.csv.
func sweep(t *testing.T, s *scenarios.Scenario, vary ...string) (*results.Sweep, []testkit.Row, error) {
	t.Helper()
	dir := t.TempDir()
	found, err := Sweep(t.Context(), s, vary, Shard{1, 1}, Batch{Engine: run.Sim, Seeds: 1, Dir: dir})
	return found, testkit.ReadCSV(t, dir+"/sweep.csv"), err
}

func TestOneFailedRunDoesNotLoseTheOthers(t *testing.T) {
	found, rows, err := sweep(t, load(t, "demo", "frames=5"), "d2d.slots=8,20", "stream.frame=200ms,500ms")
	require.ErrorContains(t, err, "20 slots")
	assert.False(t, fault.IsInput(err))
	var statuses []string
	for _, row := range rows {
		statuses = append(statuses, row["status"])
	}
	assert.Equal(t, []string{"ok", "ok", "failed", "ok"}, statuses)
	assert.Equal(t, 1, found.Failed)
	assert.False(t, report.OfSweep(found).Good)
}

func TestASweepPassesOnItsRunsWarnings(t *testing.T) {
	found, rows, err := sweep(t, load(t, "paper", "frames=5"), "d2d.countdown=freeze,restart")
	require.NoError(t, err)
	assert.Contains(t, rows[0]["note"], "d2d.countdown")
	assert.Empty(t, rows[1]["note"])
	assert.Contains(t, strings.Join(report.OfSweep(found).Warnings, "\n"), "d2d.countdown")
}

func TestASweepSaysWhyItsAllocatorsCoincide(t *testing.T) {
	for slots, alike := range map[string]bool{"12,20": true, "8,20": false} {
		found, _, err := sweep(t, load(t, "android", "frames=100"), "d2d.allocator=backoff,slack,random,none", "d2d.slots="+slots)
		require.NoError(t, err)
		var text strings.Builder
		require.NoError(t, report.OfSweep(found).Print(&text))
		assert.Equal(t, alike, strings.Contains(text.String(), "d2d.slots: 9"), slots)
	}
}

func TestASweepThatVariesTheGroupsHasThemAll(t *testing.T) {
	found, _, err := sweep(t, load(t, "android", "frames=20"), "d2d.slots=9,10",
		"groups=[],[{name: a, devices: [1]}],[{name: b, devices: [2]}]")
	require.NoError(t, err)
	assert.Equal(t, []string{"others", "a", "b"}, found.Groups)
}

func TestMergeNamesMissingAndMismatchedShards(t *testing.T) {
	shard := func(shard Shard, frames string) string {
		batch := Batch{Engine: run.Sim, Seeds: 4, Dir: t.TempDir()}
		_, err := Sweep(t.Context(), load(t, "android", "frames="+frames), nil, shard, batch)
		require.NoError(t, err)
		return batch.Dir
	}
	first, third := shard(Shard{1, 3}, "5"), shard(Shard{3, 3}, "5")
	found, err := Merge([]string{first, third}, t.TempDir())
	assert.ErrorContains(t, err, ": 2/3;")
	assert.Equal(t, 3, found.Finished)

	longer := shard(Shard{2, 3}, "6")
	_, err = Merge([]string{first, longer}, t.TempDir())
	assert.ErrorContains(t, err, longer)
	assert.True(t, fault.IsInput(err))

	ofFour := shard(Shard{2, 4}, "5")
	_, err = Merge([]string{first, ofFour}, t.TempDir())
	assert.ErrorContains(t, err, "2/4 in "+ofFour)
	assert.False(t, fault.IsInput(err))
}

func TestAJobArrayPastSlurmsUsualLimitWarns(t *testing.T) {
	for shards, warns := range map[int]bool{1000: false, 1001: true} {
		job, err := Slurm(load(t, "demo"), nil, shards, Batch{Engine: run.Sim, Seeds: 2000, Dir: t.TempDir()})
		require.NoError(t, err)
		assert.Equal(t, warns, strings.Contains(strings.Join(job.Warnings, ""), "MaxArraySize"))
		assert.Contains(t, string(testkit.ReadFile(t, job.Script)), fmt.Sprintf("--array=1-%d\n", shards))
	}
}
