//go:build linux

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

func skipped(j *job) (names []string) {
	j.t.Helper()
	cases, _ := junitCases(j)
	for _, c := range cases {
		if c.Skipped != "" {
			names = append(names, c.Name)
		}
	}
	return names
}

func verdict(j *job) string { return strings.Split(j.stdout.String(), "\n")[1] }

func TestTheManualsJobPassesWithSharingAndFailsWithout(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	testkit.NeedTools(t, "python3", "python3")
	lines := commandsOf(t, "docs/ci.md")[0]
	root, err := filepath.Abs(checkout)
	require.NoError(t, err)
	for how, status := range map[string]int{"fetch": 0, "fetch alone": 3} {
		j := command(t, "sh", "-ec", strings.NewReplacer("fetch", how, "d2dlab/bin/d2dlab", program).Replace(lines))
		require.NoError(t, os.Symlink(root, j.Dir+"/d2dlab"))
		_, failed := junitCases(j.exits(status))
		assert.Equal(t, status == 3, strings.Join(failed, "") == "expect.b2d_bytes")
		assert.Empty(t, skipped(j))
		if status != 0 {
			continue
		}

		found, err := results.ReadExecution(j.Dir + "/result")
		require.NoError(t, err)
		counted := map[string]int64{}
		for _, p := range tshark(t, j.Dir+"/result", `ip && (frame.interface_name contains "b2d-" && ip.src#1 == 10.0.0.1 || `+
			`frame.interface_name contains "d2d-")`, "frame.interface_name", "ip.len") {
			length, _, _ := strings.Cut(p[1], ",")
			counted[p[0][:3]] += int64(number(t, length))
		}
		assert.Equal(t, found.B2DBytes, counted["b2d"])
		assert.Equal(t, found.D2DBytes, counted["d2d"])
		assert.FileExists(t, j.Dir+"/result/plots/b2d-throughput.svg")
	}
}

func TestWhatWasNotCheckedOrDidNotFinishNeverPasses(t *testing.T) {
	needEmulation(t)
	testkit.NeedTools(t, "python3", "python3")
	const bounds = "expect={b2d_savings: {min: 1%}, d2d_bytes: {max: 1MB}}"
	j := d2dlab(t, "exec", "paper", "--set", "devices=2", "--frames", "8", "--set", bounds, "--junit", "junit.xml", "--out", "out",
		"--device", `[ $D2DLAB_DEVICE = 1 ] || python3 -c 'import time; print(6 * 7); time.sleep(99)'`).exits(0)
	assert.Equal(t, []string{"device-2", "expect.b2d_savings"}, skipped(j))
	assert.Regexp(t, "1 device did not finish.* not checked.*b2d_savings", verdict(j))
	assert.Contains(t, string(testkit.ReadFile(t, j.Dir+"/out/report.html")), `<pre class="excerpt">42</pre>`)
	for _, name := range []string{"sim", "sweep"} {
		j = d2dlab(t, name, "--frames", "5", "--set", bounds, "--junit", "junit.xml").exits(0)
		assert.Equal(t, []string{"expect.d2d_bytes"}, skipped(j))
		assert.Regexp(t, "not checked.*d2d_bytes", verdict(j))
	}
}

func TestASweepOfAProgram(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	testkit.NeedTools(t, "iputils-ping", "ping")
	// The folder cannot be made twice, so two runs at once would fail.
	sweep := []string{
		"sweep", "paper", "--vary", "devices=1,3", "--seeds", "2", "--set", "expect.b2d_bytes.max=2kB", "--out", "out", "--junit", "junit.xml",
		"--device", "[ $D2DLAB_DEVICE != 1 ] || { mkdir busy && sleep 0.2 && rmdir busy; } && ping -c 1 -s 972 server",
	}
	j := d2dlab(t, sweep...).exits(3)
	rows := testkit.ReadCSV(t, j.Dir+"/out/sweep.csv")
	require.Len(t, rows, 4)
	assert.Equal(t, "missed", rows[3]["status"])
	assert.Equal(t, 3000., testkit.ReadCSV(t, j.Dir+"/out/points.csv")[1].Number("b2d_bytes"))
	assert.FileExists(t, j.Dir+"/out/plots/b2d-bytes.svg")
	cases, failed := junitCases(j)
	assert.Equal(t, "sweep paper with devices=1, seed=1", cases[0].Class)
	assert.Equal(t, []string{"expect.b2d_bytes", "expect.b2d_bytes"}, failed)

	sweep[len(sweep)-1] = "false"
	other := d2dlab(t, sweep...)
	other.Dir = j.Dir
	assert.Contains(t, other.exits(2).stderr.String(), "it runs other commands")
	_, failed = junitCases(d2dlab(t, sweep...).exits(1))
	assert.Len(t, failed, 8)
	d2dlab(t, "sweep", "--server", "true").exits(2)
}
