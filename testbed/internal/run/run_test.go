package run

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// small has blocks of one chunk, which each of two devices is sent for four frames.
func small(t *testing.T, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Parse([]byte(`
frames: 4
devices: 2
stream: {chunks: 1}
b2d: {send: 1}
d2d: {slots: 1, allocator: none}
qoe: {deficit_cap: 2}
churn: {stay: 0.9, newcomer_deficit: [0, 1]}
`), overrides...)
	require.NoError(t, err)
	return s
}

func savedSummary(t *testing.T, dir string) (s results.Summary) {
	t.Helper()
	require.NoError(t, json.Unmarshal(testkit.ReadFile(t, filepath.Join(dir, "summary.json")), &s))
	return s
}

func TestFiguresAreTrustedOnlyIfFaithfulCompleteAndOfSomebody(t *testing.T) {
	good := results.Fidelity{OK: true}
	assert.NoError(t, distrust(&results.Summary{Fidelity: good, Complete: true, DeviceFrames: 1}))
	for reason, s := range map[string]results.Summary{
		"one; two":                        {Fidelity: results.Fidelity{Problems: []string{"one", "two"}}},
		"incomplete, with 3 whole frames": {Fidelity: good, Frames: 3, DeviceFrames: 1},
		"nobody was there":                {Fidelity: good, Complete: true},
	} {
		err := distrust(&s)
		assert.ErrorIs(t, err, ErrUntrusted)
		assert.ErrorContains(t, err, reason)
	}
}

func TestAFailureOfTheEngineSpoilsFidelityAndAnInterruptionDoesNot(t *testing.T) {
	for ended, problems := range map[error][]string{
		errors.New("device 1 hangs"): {"device 1 hangs"},
		context.Canceled:             {},
		context.DeadlineExceeded:     {},
	} {
		s := small(t)
		m, err := begin(Run, s, Options{Unpriced: true, Unadvised: true})
		require.NoError(t, err)
		summary, err := m.finish(t.Context(), blueprint.Relay, ended)
		assert.Equal(t, ended, err)
		assert.False(t, summary.Complete)
		assert.Equal(t, problems, summary.Fidelity.Problems)
		assert.Equal(t, len(problems) == 0, summary.Fidelity.OK)
	}
}

func TestASimulationLeavesItsTablesAndItsReportButNoCapture(t *testing.T) {
	dir := t.TempDir()
	summary, err := Sim.Play(t.Context(), small(t, "clock=real"), Options{Dir: dir})
	require.NoError(t, err)
	for _, name := range []string{"scenario.yaml", "ledger.csv", "deficits.csv", "plots.json", "report.html"} {
		assert.FileExists(t, filepath.Join(dir, name))
	}
	assert.NoFileExists(t, filepath.Join(dir, "capture.pcapng"))
	assert.Len(t, testkit.ReadCSV(t, filepath.Join(dir, "frames.csv")), 4*2)
	assert.NotEmpty(t, testkit.ReadCSV(t, filepath.Join(dir, "devices.csv")))
	saved := savedSummary(t, dir)
	assert.Equal(t, summary.Digest, saved.Digest)
	assert.Equal(t, []string{"sim", "memory", "lockstep"}, []string{saved.Engine, saved.Link, saved.Clock})
}

func TestARunThatMissesABoundStillReplacesTheEarlierResultAndOneThatIsCancelledDoesNot(t *testing.T) {
	dir := t.TempDir()
	o := Options{Dir: dir, Unpriced: true}
	_, err := Sim.Play(t.Context(), small(t), o)
	require.NoError(t, err)

	o.OmitFrames = true
	_, err = Sim.Play(t.Context(), small(t, "seed=2", "expect.b2d_sent.max=7"), o)
	assert.ErrorIs(t, err, ErrMissed)
	assert.EqualValues(t, 2, savedSummary(t, dir).Seed)
	assert.NoFileExists(t, filepath.Join(dir, "frames.csv"))

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Sim.Play(ctx, small(t, "seed=3"), o)
	assert.ErrorIs(t, err, context.Canceled)
	assert.EqualValues(t, 2, savedSummary(t, dir).Seed)
	assert.False(t, savedSummary(t, filepath.Join(dir, "unfinished-1")).Complete)
}

func TestWhatCannotBePlayedIsRefusedBeforeAnythingIsWritten(t *testing.T) {
	for reason, c := range map[string]struct {
		scenario *scenarios.Scenario
		playout  bool
	}{
		`no allocator "nobody/this"`: {small(t, "d2d.allocator=nobody/this"), false},
		"only an emulated run":       {small(t), true},
	} {
		dir := filepath.Join(t.TempDir(), "result")
		_, err := Sim.Play(t.Context(), c.scenario, Options{Dir: dir, Playout: c.playout})
		assert.ErrorContains(t, err, reason)
		assert.True(t, fault.IsInput(err), reason)
		assert.NoDirExists(t, dir)
	}
}

func TestTransfersAndWarningsCanEachBeLeftOut(t *testing.T) {
	s := small(t, "d2d.allocator=central", "d2d.countdown=freeze")
	const warning = "d2d.countdown has no effect with the allocator central"
	summary, err := Sim.Play(t.Context(), s, Options{Unpriced: true})
	require.NoError(t, err)
	assert.Nil(t, summary.MeanTransfer)
	assert.Contains(t, summary.Warnings, warning)

	summary, err = Sim.Play(t.Context(), s, Options{Unadvised: true})
	require.NoError(t, err)
	assert.NotNil(t, summary.MeanTransfer)
	assert.NotContains(t, summary.Warnings, warning)
}

func TestProgressIsToldOfEachFrameAndTheTotal(t *testing.T) {
	var told [][2]int
	progress := func(done, total int) { told = append(told, [2]int{done, total}) }
	_, err := Sim.Play(t.Context(), small(t), Options{Unpriced: true, Cores: 1, Progress: progress})
	require.NoError(t, err)
	assert.Equal(t, [][2]int{{1, 4}, {2, 4}, {3, 4}, {4, 4}}, told)
}

func TestAModelIsSolvedOnceForAllSeeds(t *testing.T) {
	solution := func(size int, seed string) *mechanism.Solution {
		found, err := Equilibria(small(t, seed).Model())(size)
		require.NoError(t, err)
		return found
	}
	assert.Same(t, solution(2, "seed=1"), solution(2, "seed=2"))
	assert.NotSame(t, solution(2, "seed=1"), solution(3, "seed=1"))
}

func TestResimulatingGivesTheRowsUpToAFrameAndIsNoErrorForStoppingThere(t *testing.T) {
	b := small(t, "frames=1000", "devices=1", "churn.events=[{frame: 2, outage: 1, frames: 1}]").Blueprint()
	lost := map[wire.Block]bool{}
	require.NoError(t, Resimulator(t.Context())(&b.Model, 0, 3, func(r history.Row) { lost[r.Frame] = r.Lost }))
	assert.Equal(t, map[wire.Block]bool{1: false, 2: true, 3: false}, lost)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, Resimulator(ctx)(&b.Model, 0, 3, func(history.Row) {}), context.Canceled)
}

func TestAnalyzeSaysWhatIsWrongWithAFolder(t *testing.T) {
	dir := t.TempDir()
	refuses := func(path, reason string) {
		t.Helper()
		_, err := Analyze(t.Context(), path, Options{Unpriced: true})
		assert.ErrorContains(t, err, reason)
		assert.True(t, fault.IsInput(err), reason)
	}
	refuses(dir, "has no scenario.yaml")
	scenario := filepath.Join(dir, "scenario.yaml")
	require.NoError(t, os.WriteFile(scenario, small(t).YAML(), 0o600))
	refuses(scenario, "is a file; give the run's folder")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "capture.pcapng"), []byte("this is only some text"), 0o600))
	refuses(dir, "cannot read the capture")
}
