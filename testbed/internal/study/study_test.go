package study

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func TestEstimateIsStudentsInterval(t *testing.T) {
	e := analysis.Estimate([]float64{1, 2, 3, 4, 5})
	assert.Equal(t, 3., e.Mean)
	assert.InDelta(t, 2.776445*0.707107, e.CI95, 1e-5)
}

func TestPairingCancelsWhatTheSeedsShare(t *testing.T) {
	costs := func(values ...float64) (runs []*results.Summary) {
		for _, v := range values {
			runs = append(runs, &results.Summary{MeanCost: v})
		}
		return runs
	}
	proportional := valueError(costs(10, 20, 40), costs(11, 22, 44))
	assert.InDelta(t, 0.1, proportional.Mean, 1e-12)
	assert.InDelta(t, 0, proportional.CI95, 1e-12)
	assert.InDelta(t, 4.302653*0.1/1.732051, valueError(costs(10, 10, 10), costs(10, 11, 12)).CI95, 1e-5)
	assert.Nil(t, valueError(costs(0, 0), costs(1, 1)))
}

func TestValuesSplitOnlyAtTheirOwnCommas(t *testing.T) {
	assert.Equal(t, []string{"4", "[3, 4]", "{a: [1,2], b: 3}", `"x,y"`, "it's"},
		splitValues(`4, [3, 4],{a: [1,2], b: 3},"x,y",it's`))
}

func TestASweepDoesNotDependOnHowManyRunsGoAtOnce(t *testing.T) {
	s, err := scenarios.Load("churn", "frames=20")
	require.NoError(t, err)
	var tables []string
	for _, jobs := range []int{1, 6} {
		batch := Batch{Engine: run.Sim, Seeds: 4, Jobs: jobs, Dir: t.TempDir()}
		_, err := Sweep(t.Context(), s, []string{"mechanism.rule=paper,pivot", "d2d.allocator=central,none"},
			Shard{1, 1}, batch)
		require.NoError(t, err)
		tables = append(tables, string(testkit.ReadFile(t, batch.Dir+"/sweep.csv")))
	}
	assert.Equal(t, tables[0], tables[1])
}

func TestASweepWhoseScenarioCannotBeWrittenLeavesNoGrid(t *testing.T) {
	// The name of its copy of the trace is the longest of the sweep's, and the only one to pass the limit on a path.
	trace := filepath.Join(t.TempDir(), strings.Repeat("t", 190))
	require.NoError(t, os.WriteFile(trace, []byte("1\n2\n3\n"), 0o666))
	s, err := scenarios.Load("demo", "frames=1", "b2d.trace="+trace)
	require.NoError(t, err)
	const longestPath = 4095
	dir := t.TempDir()
	for len(dir) < longestPath-150 {
		dir = filepath.Join(dir, strings.Repeat("d", 49))
	}
	_, err = Sweep(t.Context(), s, nil, Shard{1, 1}, Batch{Engine: run.Sim, Seeds: 1, Dir: dir})
	require.ErrorContains(t, err, "cannot write")
	assert.NoFileExists(t, filepath.Join(dir, folder.Grid))
}

func TestASearchsProgressCountsOnAndSaysWhatIsLeft(t *testing.T) {
	var told [][2]int
	p := searchProgress{tell: func(done, total int) { told = append(told, [2]int{done, total}) }, searches: 2}
	for range 2 {
		p.beginSearch()
		p.frames(50, 100)
		p.endRound(100)
		p.frames(200, 200)
		p.endRound(200)
	}
	assert.Equal(t, [][2]int{{50, 2000}, {300, 2100}, {350, 1300}, {600, 1400}}, told)
}

func load(t *testing.T, name string, settings ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(name, settings...)
	require.NoError(t, err)
	return s
}
