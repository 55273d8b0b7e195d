package study

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func filesOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if files[name] = ""; err == nil && !entry.IsDir() {
			files[name] = string(testkit.ReadFile(t, filepath.Join(dir, name)))
		}
		return err
	}))
	return files
}

func TestAStudyThatIsCutOffResumesToTheSameFiles(t *testing.T) {
	s, err := scenarios.Load("android", "frames=50", "churn.stay=0.8", "b2d.send=5")
	require.NoError(t, err)
	for name, study := range map[string]func(context.Context, Batch) error{
		"compare": func(ctx context.Context, b Batch) error {
			_, err := Compare(ctx, s, Contenders{Allocators: []string{"backoff", "random"}}, b)
			return err
		},
		"plan":      func(ctx context.Context, b Batch) error { _, err := Plan(ctx, s, b); return err },
		"baselines": func(ctx context.Context, b Batch) error { _, err := Baselines(ctx, s, b); return err },
		"audit":     func(ctx context.Context, b Batch) error { _, err := Audit(ctx, s, 10, b); return err },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			whole := Batch{Engine: run.Sim, Seeds: 2, Jobs: 1, Dir: t.TempDir()}
			require.NoError(t, study(t.Context(), whole))

			ctx, cut := context.WithCancel(t.Context())
			defer cut()
			batch, resumed := Batch{Engine: run.Sim, Seeds: 2, Jobs: 1, Dir: t.TempDir()}, 0
			kept := func() []string { paths, _ := filepath.Glob(batch.Dir + "/parts/*"); return paths }
			first := batch
			first.Progress = func(int, int) {
				if len(kept()) >= 3 {
					cut()
				}
			}
			first.FrameProgress, first.SearchProgress = first.Progress, first.Progress
			_, resumable := errors.AsType[*Resumable](study(ctx, first))
			require.True(t, resumable)

			// A run that was made again would be saved again, and lose this mark.
			marked := kept()[0]
			require.NoError(t, os.WriteFile(marked, append(testkit.ReadFile(t, marked), ' '), 0o600))
			batch.Resuming = func(runs int) { resumed = runs }
			batch.Progress = func(int, int) { assert.Regexp(t, " $", string(testkit.ReadFile(t, marked))) }
			batch.FrameProgress, batch.SearchProgress = batch.Progress, batch.Progress
			require.NoError(t, study(t.Context(), batch))
			assert.GreaterOrEqual(t, resumed, 3)
			assert.Equal(t, filesOf(t, whole.Dir), filesOf(t, batch.Dir))
		})
	}
}

func TestASweepMakesARunAgainOnceAFileOfItHasChanged(t *testing.T) {
	dir := t.TempDir()
	write := func(name, mbps string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("time_s,mbps\n0,"+mbps+"\n1,"+mbps+"\n"), 0o600))
	}
	s, err := scenarios.Load("android", "frames=10")
	require.NoError(t, err)
	vary, batch := []string{"b2d.trace=" + dir + "/a.csv," + dir + "/b.csv"}, Batch{Engine: run.Sim, Seeds: 2, Dir: dir + "/out"}
	write("a.csv", "5")
	write("b.csv", "5")
	_, err = Sweep(t.Context(), s, vary, Shard{1, 1}, batch)
	require.NoError(t, err)
	write("b.csv", "0.01")

	half, err := Sweep(t.Context(), s, vary, Shard{1, 2}, batch)
	require.NoError(t, err)
	assert.Equal(t, 3, half.Finished, "the other shard's outdated run does not count")
	merged, err := Merge([]string{batch.Dir}, batch.Dir)
	require.NoError(t, err)
	assert.Contains(t, merged.Warnings[0], "a trace file is not the same")

	found, err := Sweep(t.Context(), s, vary, Shard{1, 1}, batch)
	require.NoError(t, err)
	assert.Equal(t, 3, found.Reused)
	assert.Equal(t, []string{"earlier runs were made again, since a trace file has changed"}, found.Warnings)
	assert.Zero(t, testkit.ReadCSV(t, filepath.Join(batch.Dir, folder.Points))[1].Number("delivery_ratio"))
}

func TestACommandIsKnownByTheFilesThatItReadsAndNotThoseThatItWrites(t *testing.T) {
	t.Chdir(t.TempDir())
	hash := func(script, log string) string {
		require.NoError(t, errors.Join(os.WriteFile("mine.py", []byte(script), 0o600), os.WriteFile("log", []byte(log), 0o600)))
		return new(inputHasher).ofCommand(`python3 "mine.py" 2> log | tee log`)
	}
	assert.Equal(t, hash("a", "1"), hash("a", "2"))
	assert.NotEqual(t, hash("a", "1"), hash("b", "1"))
}
