//go:build linux

package main

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

var grid = []string{
	"android", "--frames", "40", "--vary", "b2d.send=3,[4, 5]", "--vary", "name==1+1,it's $(ok)", "--seeds", "2", "--json",
}

func sweep(t *testing.T, out string, args ...string) *job {
	t.Helper()
	return d2dlab(t, slices.Concat([]string{"sweep"}, grid, []string{"--out", out}, args)...)
}

func localSweep(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	sweep(t, dir).exits(0)
	return string(testkit.ReadFile(t, dir+"/sweep.csv"))
}

func TestASweepsRowsAreItsRunsAndStayText(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	sweep(t, dir).exits(0)
	rows := testkit.ReadCSV(t, dir+"/sweep.csv")
	require.Len(t, rows, 8)
	assert.Equal(t, []string{"[4, 5]", "'=1+1", "2", "ok"},
		[]string{rows[5]["b2d.send"], rows[5]["name"], rows[5]["seed"], rows[5]["status"]})
	alone := summary(d2dlab(t, "sim", "android", "--frames", "40", "--seed", "2",
		"--set", "b2d.send=[4,5]", "--json").exits(0))
	assert.Equal(t, alone.Digest, rows[5]["digest"])
	assert.InDelta(t, alone.DeliveryRatio, rows[5].Number("delivery_ratio"), 1e-11)
	assert.Contains(t, sweep(t, dir, "--seeds", "3").exits(2).stderr.String(), "it has 2 seeds, not 3")
}

func TestAnInterruptedSweepResumes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	args := []string{"sweep", "churn", "--frames", "500", "--seeds", "20", "--out", dir, "--json"}
	j := d2dlab(t, args...).start()
	require.Eventually(t, func() bool { parts, _ := filepath.Glob(dir + "/parts/run-*"); return len(parts) > 2 },
		time.Minute, time.Millisecond)
	require.NoError(t, j.Process.Signal(os.Interrupt))
	first := printed[results.Sweep](j.exits(130))
	assert.False(t, first.Complete)
	second := printed[results.Sweep](d2dlab(t, args...).exits(0))
	assert.Equal(t, first.Finished, second.Reused)
	assert.True(t, second.Complete)
}

func TestShardsInSeveralFoldersMergeToTheLocalSweep(t *testing.T) {
	t.Parallel()
	first, second := t.TempDir(), t.TempDir()
	sweep(t, first, "--shard", "1/2").exits(0)
	sweep(t, second, "--shard", "2/2").exits(0)
	assert.Contains(t, d2dlab(t, "merge", first).exits(1).stderr.String(), "2/2")
	j := d2dlab(t, "merge", second, first, "--out", "out").exits(0)
	assert.Equal(t, localSweep(t), string(testkit.ReadFile(t, j.Dir+"/out/sweep.csv")))
}

func TestAsRootAJobArrayOnSlurmMergesToTheLocalSweep(t *testing.T) {
	t.Parallel()
	needRoot(t)
	testkit.NeedTools(t, "slurm-wlm munge iproute2", "slurmctld", "slurmd", "sbatch", "munged", "ip")
	dir := filepath.Join(t.TempDir(), "a sweep")
	job := printed[results.SlurmJob](d2dlab(t,
		slices.Concat([]string{"slurm"}, grid, []string{"--shards", "3", "--out", dir})...).exits(0))
	script, err := filepath.Abs("testdata/one-node-slurm.sh")
	require.NoError(t, err)
	// Slurm's daemons listen on every address, so they get a network of their own, and end with their PID namespace.
	command(t, "timeout", "150", "unshare", "--net", "--uts", "--pid", "--mount-proc",
		"--kill-child", "sh", script, job.Script).exits(0)
	d2dlab(t, "merge", dir).exits(0)
	assert.FileExists(t, dir+"/parts/shard-3.log")
	assert.Equal(t, localSweep(t), string(testkit.ReadFile(t, dir+"/sweep.csv")))
}
