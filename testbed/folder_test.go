package testbed_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
)

func simulateInto(t *testing.T, dir string, overrides ...string) error {
	t.Helper()
	_, err := testbed.Simulate(t.Context(), load(t, "demo", append(overrides, "frames=5")...), testbed.Options{Dir: dir})
	return err
}

func TestAFolderThatHoldsAnythingElseIsNeverOverwritten(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, simulateInto(t, dir))
	for _, litter := range []string{".DS_Store", "plots/Thumbs.db", ".~lock.frames.csv#", "._summary.json"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, litter), nil, 0o600))
	}
	require.NoError(t, simulateInto(t, dir, "seed=2"), "an earlier result is replaced")
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/scenario.yaml")), "seed: 2")
	_, err := testbed.Compare(t.Context(), load(t, "demo"), testbed.CompareOptions{Dir: dir})
	assert.ErrorContains(t, err, "a result of `d2dlab sim`")
	for _, mine := range []string{dir + "/plots/mine.svg", t.TempDir() + "/scenario.yaml", t.TempDir() + "/notes.txt"} {
		require.NoError(t, os.WriteFile(mine, []byte("mine"), 0o600))
		assert.ErrorContains(t, simulateInto(t, strings.TrimSuffix(filepath.Dir(mine), "/plots")), "never overwritten")
		assert.Equal(t, "mine", string(testkit.ReadFile(t, mine)))
	}
}

func TestAFolderTakesOneRunAtATime(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	var second error
	first, err := testbed.Simulate(t.Context(), load(t, "demo", "frames=1"),
		testbed.Options{Dir: dir, Progress: func(int, int) { second = simulateInto(t, dir) }})
	require.NoError(t, err)
	assert.ErrorContains(t, second, "is being written by another d2dlab")
	saved, err := results.Read(dir)
	require.NoError(t, err)
	assert.Equal(t, first, saved)
}

func TestARunThatFailsMidwayKeepsTheEarlierResultAndItsOwn(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, simulateInto(t, dir))
	before := testkit.ReadFile(t, dir+"/frames.csv")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := testbed.Simulate(ctx, load(t, "demo", "frames=1000000"),
		testbed.Options{Dir: dir, Progress: func(int, int) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	assert.ErrorContains(t, err, "this one is in "+dir+"/unfinished-1")
	assert.Equal(t, before, testkit.ReadFile(t, dir+"/frames.csv"))
	for path, complete := range map[string]bool{dir: true, dir + "/unfinished-1": false} {
		s, err := results.Read(path)
		require.NoError(t, err)
		assert.Equal(t, complete, s.Complete)
	}
	assert.ErrorIs(t, simulateInto(t, dir, "expect.frames.min=6"), testbed.ErrMissed)
	assert.NoDirExists(t, dir+"/unfinished-1", "a run that only misses a bound is a whole result")
}

func TestARunThatCannotStartLeavesEveryFolderAsItWas(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := emulate(t, load(t, "android", "frames=3"), testbed.Options{Dir: dir, Playout: true})
	_, err := testbed.Run(t.Context(), load(t, "android", "stream.source="+dir+"/playout/device-1"),
		testbed.Options{Dir: dir})
	assert.ErrorContains(t, err, "already holds the file to stream")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	own := t.TempDir()
	for _, out := range []string{dir, own, own + "/new/deeper"} {
		_, err = testbed.Run(ended, load(t, "stadium"), testbed.Options{Dir: out, Playout: true})
		assert.ErrorIs(t, err, context.Canceled)
	}
	left, err := os.ReadDir(own)
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.NoDirExists(t, dir+"/unfinished-1")
	kept, err := results.Read(dir)
	require.NoError(t, err)
	assert.Equal(t, first, kept)
}
