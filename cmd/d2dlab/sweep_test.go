//go:build linux

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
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

func TestOneFailedRunDoesNotLoseTheOthers(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, "sweep", "--frames", "5", "--vary", "d2d.slots=8,20", "--vary",
		"stream.frame=200ms,500ms", "--out", "out").exits(1)
	var statuses []string
	for _, row := range testkit.ReadCSV(t, j.Dir+"/out/sweep.csv") {
		statuses = append(statuses, row["status"])
	}
	assert.Equal(t, []string{"ok", "ok", "failed", "ok"}, statuses)
	assert.Contains(t, j.stderr.String(), "too short for 20 slots")
}

func TestASweepPassesOnItsRunsWarnings(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, "sweep", "paper", "--frames", "5", "--vary", "d2d.countdown=freeze,restart", "--out", "out").exits(0)
	rows := testkit.ReadCSV(t, j.Dir+"/out/sweep.csv")
	assert.Contains(t, rows[0]["note"], "has no effect")
	assert.Empty(t, rows[1]["note"])
	assert.Contains(t, j.stderr.String(), "has no effect")
}

func TestMergeNamesMissingAndMismatchedShards(t *testing.T) {
	t.Parallel()
	dirs := []string{t.TempDir(), t.TempDir(), t.TempDir(), t.TempDir(), t.TempDir()}
	sweep(t, dirs[0], "--shard", "1/3").exits(0)
	sweep(t, dirs[1], "--shard", "2/3").exits(0)
	sweep(t, dirs[2], "--shard", "3/3").exits(0)
	sweep(t, dirs[3], "--shard", "2/3", "--frames", "41").exits(0)
	sweep(t, dirs[4], "--shard", "2/4").exits(0)
	assert.Contains(t, d2dlab(t, "merge", dirs[0], dirs[2]).exits(1).stderr.String(), "from these shards: 2/3;")
	assert.Contains(t, d2dlab(t, "merge", dirs[0], dirs[3]).exits(2).stderr.String(),
		dirs[3]+" is a shard of another sweep")
	assert.Contains(t, d2dlab(t, "merge", dirs[0], dirs[4]).exits(1).stderr.String(), "2/4 in "+dirs[4])
	j := d2dlab(t, "merge", dirs[2], dirs[0], dirs[1], "--out", "out").exits(0)
	assert.Equal(t, localSweep(t), string(testkit.ReadFile(t, j.Dir+"/out/sweep.csv")))
}

func TestAJobArrayPastSlurmsUsualLimitWarns(t *testing.T) {
	t.Parallel()
	for shards, warns := range map[string]bool{"1000": false, "1001": true} {
		j := d2dlab(t, "slurm", "--seeds", "2000", "--shards", shards).exits(0)
		assert.Equal(t, warns, strings.Contains(j.stderr.String(), "MaxArraySize"))
	}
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

func TestASweepSaysWhyItsAllocatorsCoincide(t *testing.T) {
	t.Parallel()
	for slots, alike := range map[string]bool{"12,20": true, "8,20": false} {
		j := d2dlab(t, "sweep", "android", "--frames", "100", "--vary", "d2d.allocator=backoff,slack,random,none",
			"--vary", "d2d.slots="+slots).exits(0)
		assert.Equal(t, alike, strings.Contains(j.stdout.String(), "set d2d.slots: 9"), slots)
	}
}
