//go:build linux

package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

func TestInProcessHasNoProcessForADeviceAndLeavesNothing(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	j := d2dlab(t, "run", "paper", "--frames", "10000000", "--in-process", "--out", "out").start().underWay()
	assert.Len(t, j.processes(), 2, "the program and its harness")
	require.NoError(t, j.Process.Kill())
	j.exits(-1)
	assert.Eventually(t, func() bool { return len(j.processes()) == 0 }, time.Minute, 10*time.Millisecond)
	assert.NotContains(t, j.stderr.String(), "--in-process")
}

func TestOnlyALongRunIsToldOfInProcess(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	long := d2dlab(t, "run", "paper", "--frames", "10000000", "--out", "out").start().underWay()
	require.NoError(t, long.Process.Kill())
	assert.Equal(t, 1, strings.Count(long.exits(-1).stderr.String(), "--in-process"))
	assert.NotContains(t, d2dlab(t, "run", "--frames", "5").exits(0).stderr.String(), "--in-process")
}

func TestInProcessPlaysAPipeAndServesStudies(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	text := strings.Repeat("a stream from a pipe\n", 5000)
	j := d2dlab(t, "run", "android", "--set", "b2d.loss=0", "--set", "stream.source=-",
		"--in-process", "--playout", "--out", "out")
	j.Stdin = strings.NewReader(text)
	assert.Equal(t, text, string(testkit.ReadFile(t, j.exits(0).Dir+"/out/playout/device-3")))

	sweep := []string{"sweep", "--frames", "20", "--seeds", "2", "--set", "b2d.link=relay", "--json", "--out", "out"}
	emulated := d2dlab(t, append(sweep, "--engine", "run", "--in-process")...).exits(0)
	assert.Equal(t, printed[results.Sweep](d2dlab(t, sweep...).exits(0)).Points, printed[results.Sweep](emulated).Points)
	assert.Contains(t, string(testkit.ReadFile(t, emulated.Dir+"/out/parts/run-0000001.json")), `"in_process": true`)
	d2dlab(t, append(sweep, "--in-process")...).exits(2)
}
