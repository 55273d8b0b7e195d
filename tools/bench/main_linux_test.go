package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

const self, pretend = "/proc/self/exe", "pretend"

// TestMain lets this program stand for the one that is measured, as `pretend DIGEST SECONDS,SECONDS... ARGUMENT...`.
// It notes each call in the file "calls", and takes the seconds of its set-up from the list by the number of the call.
func TestMain(m *testing.M) {
	if len(os.Args) < 4 || os.Args[1] != pretend {
		log.SetOutput(io.Discard)
		os.Exit(m.Run())
	}
	calls, _ := os.ReadFile("calls") // There is none before the first.
	seconds := strings.Split(os.Args[3], ",")[strings.Count(string(calls), "\n")]
	must(0, os.WriteFile("calls", fmt.Appendln(calls, strings.Join(os.Args[4:], " ")), 0o600))
	summary := results.Summary{Digest: os.Args[2]}
	summary.Timing.SetupSeconds = must(strconv.ParseFloat(seconds, 64))
	must(0, json.NewEncoder(os.Stdout).Encode(summary))
}

func TestTheMedianIsTheMiddleValueAndLeavesTheOrderAlone(t *testing.T) {
	values := []float64{100, 1, 3}
	assert.Equal(t, 3.0, median(values...))
	assert.Equal(t, []float64{100, 1, 3}, values)
	assert.Equal(t, 7.0, median(7))
}

func TestARaceTakesTurnsAndGivesTheMedianOfItsRoundsRatios(t *testing.T) {
	b := &bench{scratch: t.TempDir()}
	// The rounds give 8/1, 12/3 and 5/10. The ratio of the medians would be 8/3.
	program := []string{self, pretend, "same", "8,1,12,3,5,10"}
	_, setup, last := b.race("sim paper", 3, program, program)
	assert.Equal(t, 4.0, setup)
	assert.Equal(t, 10.0, last.summary.Timing.SetupSeconds)
	calls := testkit.ReadFile(t, filepath.Join(b.scratch, "calls"))
	assert.Equal(t, strings.Repeat("sim paper --json --out sim\n", 6), string(calls))
}

func TestProgramsWithDifferentResultsAreNotCompared(t *testing.T) {
	b := &bench{scratch: t.TempDir()}
	assert.PanicsWithValue(t, "sim paper: the digests differ", func() {
		b.race("sim paper", 1, []string{self, pretend, "one", "1,1"}, []string{self, pretend, "other", "1,1"})
	})
}

func TestACommandThatFailsOrPrintsNoSummaryIsNotTimed(t *testing.T) {
	b := &bench{scratch: t.TempDir()}
	for _, argument := range []string{"-no-such-flag", "-test.run=^$"} {
		assert.Panics(t, func() { b.watch(exec.Command(self, argument), func(int) {}) }, argument)
	}
}

func TestOnlyAnalyzeFindsTheLastResultStillThere(t *testing.T) {
	b := &bench{scratch: t.TempDir()}
	earlier := filepath.Join(b.scratch, "run")
	require.NoError(t, os.Mkdir(earlier, 0o700))
	program := []string{self, pretend, "same", "1,1"}
	b.timeWith(program, "analyze run")
	assert.DirExists(t, earlier)
	b.timeWith(program, "sim paper")
	assert.NoDirExists(t, earlier)
}

func TestARowMarksAndCountsAMissedTarget(t *testing.T) {
	table, err := os.Create(filepath.Join(t.TempDir(), "table"))
	require.NoError(t, err)
	defer table.Close()
	defer func(out *os.File) { os.Stdout = out }(os.Stdout)
	os.Stdout = table
	var b bench
	b.row("quick", "< 1 s", true, "%.1f s", 0.5)
	b.row("slow", "< 1 s", false, "%.1f s", 2.0)
	assert.Equal(t, 1, b.missed)
	assert.Equal(t,
		"| quick | 0.5 s | < 1 s | yes |\n| slow | 2.0 s | < 1 s | **no** |\n",
		string(testkit.ReadFile(t, table.Name())))
}

func TestMegabytesSumsOnlyTheLinesThatAreNamedInFull(t *testing.T) {
	path := filepath.Join(t.TempDir(), "smaps")
	text := "Rss:   2048 kB\nRssAnon:   4096 kB\nPss:\t512 kB\nSwapPss:   8192 kB\n"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	assert.Equal(t, 2.5, megabytes(path, "Rss|Pss"))
	assert.Zero(t, megabytes(path+"-of-a-process-that-ended", "Rss"))
}

func TestChildrenAreThoseOfOneParent(t *testing.T) {
	// It stays in /proc until it is waited for.
	child := exec.Command(self, "-test.run=^$")
	require.NoError(t, child.Start())
	assert.Equal(t, []int{child.Process.Pid}, children(os.Getpid()))
	assert.Empty(t, children(child.Process.Pid))
	require.NoError(t, child.Wait())
}
