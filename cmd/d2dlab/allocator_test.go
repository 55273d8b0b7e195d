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

func pythonExample(t *testing.T) string {
	t.Helper()
	testkit.NeedTools(t, "python3", "python3")
	path, err := filepath.Abs(checkout + "/examples/allocator/scaled.py")
	require.NoError(t, err)
	return "example/python=python3 " + path
}

func TestThePythonExampleGivesTheDigestOfTheOneInGo(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	scenario := []string{
		"churn", "--frames", "30", "--set", "clusters=2", "--set", "b2d.link=relay", "--set", "d2d.loss=5%", "--json",
		"--set", "d2d.collision_window=50us", "--set", "churn.events=[{frame: 9, kill: 1}, {frame: 20, join: 1}]",
	}
	inGo := command(t, "go", append([]string{
		"run", "./examples/allocator", "sim", "--set", "d2d.allocator=example/scaled", "--out", t.TempDir(),
	}, scenario...)...)
	inGo.Dir, inGo.Env = checkout, append(inGo.Env, "CGO_ENABLED=0", "GOFLAGS=-buildvcs=false")
	want := summary(inGo.exits(0)).Digest
	for _, engine := range [][]string{{"sim"}, {"run"}, {"run", "--in-process"}} {
		j := d2dlab(t, slices.Concat(engine, []string{"--allocator", pythonExample(t), "--out", "out"}, scenario)...).exits(0)
		assert.Equal(t, want, summary(j).Digest, engine)
		assert.Empty(t, summary(j).Fidelity.Warnings)
		assert.Empty(t, j.processes())
		command(t, "grep", "-r", "scaled.py", j.Dir+"/out").exits(1)
		again := d2dlab(t, "sim", j.Dir+"/out").exits(2)
		assert.Contains(t, again.stderr.String(), "--allocator 'example/python=COMMAND'")
	}
}

func TestAnAllocatorsCommandKeepsToTheRealClock(t *testing.T) {
	needEmulation(t)
	d2dlab(t, "run", "android", "--frames", "3", "--set", "clock=real", "--allocator", pythonExample(t)).exits(0)
}

const neverSends = `me/never=echo started >> starts; while read -r _; do echo '{"wait": null}'; done`

func TestOnlyTheKeyItselfChoosesAnotherAllocatorThanTheOneGiven(t *testing.T) {
	t.Parallel()
	for vary, delivers := range map[string]bool{
		"name=allocator,d2d.allocator": false, "d2d={slots: 10},{slots: 11}": false,
		"D2D.allocator=backoff": true, "d2d={slots: 12, allocator: backoff}": true,
	} {
		j := d2dlab(t, "sweep", "android", "--frames", "5", "--allocator", neverSends, "--vary", vary, "--out", "out").exits(0)
		assert.Equal(t, delivers, testkit.ReadCSV(t, j.Dir+"/out/sweep.csv")[0].Number("delivery_ratio") > 0, vary)
	}
}

func TestARunStartsAnAllocatorsCommandOnceThoughItHasEventsToExplain(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, "sim", "android", "--frames", "9", "--allocator", neverSends, "--set", "churn.events=[{frame: 4, kill: 1}]",
		"--out", "out").exits(0)
	assert.Equal(t, "started\n", string(testkit.ReadFile(t, j.Dir+"/starts")))
	assert.Contains(t, string(testkit.ReadFile(t, j.Dir+"/out/report.html")), "does so if you give it --allocator")
}

func TestOnlyAnEmulatedComparisonHasAFidelity(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	line := []string{"compare", "android", "--frames", "40", "--seeds", "2", "--allocators", "backoff", "--json"}
	simulated := printed[results.Comparison](d2dlab(t, line...).exits(0))
	assert.Nil(t, simulated.Fidelity)
	assert.InDelta(t, 2000, simulated.MeanLifetime, 1e-6)
	emulated := printed[results.Comparison](d2dlab(t, append(line, "--engine", "run", "--in-process")...).exits(0))
	assert.True(t, emulated.Fidelity.OK)
	assert.InDelta(t, 0.2, emulated.Fidelity.B2DLoss, 0.04)
}

func TestEveryStudyTakesACommand(t *testing.T) {
	t.Parallel()
	short := []string{"paper", "--frames", "20", "--seeds", "2", "--json", "--allocator", pythonExample(t)}
	compared := printed[results.Comparison](d2dlab(t,
		append([]string{"compare", "--against", "example/python"}, short...)...).exits(0))
	assert.Equal(t, "example/python", compared.Order[0])
	python, none := compared.Allocators["example/python"], compared.Allocators["none"]
	assert.InDelta(t, -python.DeliveryRatio.Mean, none.DeliveryDifference.Mean, 1e-12)
	assert.InDelta(t, none.MeanCost.Mean-python.MeanCost.Mean, none.CostDifference.Mean, 1e-9)
	swept := printed[results.Sweep](d2dlab(t, append([]string{"sweep"}, short...)...).exits(0))
	assert.InDelta(t, python.DeliveryRatio.Mean, swept.Points[0].Figures["delivery_ratio"].Mean, 1e-12)
	for _, study := range []string{"plan", "baselines", "audit", "sweep"} {
		j := d2dlab(t, study, "paper", "--frames", "5", "--seeds", "2", "--allocator", "me/broken=exit 9").exits(1)
		assert.Contains(t, j.stderr.String(), "me/broken ended before it answered (exit status 9)", study)
	}
	job := d2dlab(t, append([]string{"slurm", "--shards", "1", "--out", "out"}, short...)...).exits(0)
	command(t, "grep", "-r", "scaled.py", job.Dir+"/out").exits(1)
	shard := command(t, "sh", job.Dir+"/out/job.sbatch", "--allocator", pythonExample(t))
	shard.Env = append(shard.Env, "SLURM_ARRAY_TASK_ID=1")
	shard.exits(0)
}

func TestACommandThatFailsInMidRunEndsItAndIsGone(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	const failing = `me/failing=sleep 100 >&2 & for n in $(seq 300); do read -r _; echo '{"wait": 0}'; done; echo tired >&2; exit 3`
	for _, engine := range [][]string{{"sim"}, {"run"}, {"run", "--in-process"}, {"run", "--set", "clock=real"}} {
		j := d2dlab(t, append(engine, "android", "--allocator", failing)...)
		assert.Contains(t, j.exits(1).stderr.String(), "tired")
		assert.Contains(t, j.stderr.String(), `Its last question was: {"phase":`)
		assert.Empty(t, j.processes())
	}
}

func TestKillingASimulationEndsItsAllocator(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, "sim", "--allocator", "me/slow=sleep 100").start()
	require.Eventually(t, func() bool { return j.processes()["sleep"] > 0 }, time.Minute, 5*time.Millisecond)
	require.NoError(t, j.Process.Signal(os.Kill))
	require.Eventually(t, func() bool { return len(j.processes()) == 0 }, time.Minute, 5*time.Millisecond)
	j.exits(-1)
}
