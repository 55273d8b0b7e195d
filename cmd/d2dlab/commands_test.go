//go:build linux

package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

func TestBadInputExits2AndWritesNothing(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"simm":                             "Did you mean this?",
		"sim --nope":                       "unknown flag",
		"sim a b":                          "give at most one SCENARIO",
		"sim --set b2d.loss 20%":           "key.path=value",
		"sim --frame 5":                    `did you mean "--frames"?`,
		"analyze":                          "give one result folder",
		"analyze /dev/null":                "give the run's folder",
		"sweep --vary b2d.send=3..5":       "list each value",
		"sim androd":                       `did you mean "android"?`,
		"sim missing.yaml":                 "no such file",
		"sim /dev/zero":                    "larger than the limit",
		"sim --frames 0":                   "out of range",
		"run --set b2d.loss=0.2":           "ambiguous",
		"run --set clusters=2000":          "past the limit of 4096",
		"sim --set d2d.allocator=lab/mine": "the program that registers it",
		"solve --set churn.stay=1":         "set churn.stay below 1",
		"audit --set qoe.target=0.5001":    "too many values",
		"compare --seeds 1":                "two or more",
		"compare --allocators orderd":      `did you mean "ordered"?`,
		"sweep --vary d2d.slot=1,2":        `did you mean "d2d.slots"?`,
		"sweep --vary d2d.slots=8,nine":    "cannot read",
		"sweep --shard 0/2":                "I from 1 to N",
		"sweep --engine fast":              "use sim or run",
		"analyze nowhere":                  "has no scenario.yaml",
		"report nowhere":                   "not a finished result",
		"merge nowhere":                    "not a sweep's folder",
		"scenarios stadum":                 `did you mean "stadium"?`,
	} {
		j := d2dlab(t, strings.Fields(line)...).exits(2)
		assert.Contains(t, j.stderr.String(), want, line)
		assert.Empty(t, j.stdout.String(), line)
		assert.NoDirExists(t, j.Dir+"/runs", line)
	}
}

func TestJSONIsOneDocumentThatIsSavedAndThatGoProgramsReadBack(t *testing.T) {
	t.Parallel()
	readsBack(t, results.Read, "sim")
	readsBack(t, results.ReadSolution, "solve")
	readsBack(t, results.ReadAudit, "audit", "--states", "50", "--seeds", "2")
	readsBack(t, results.ReadComparison, "compare", "--seeds", "2")
	readsBack(t, results.ReadPlan, "plan", "--seeds", "2")
	_, err := results.ReadPlan(readsBack(t, results.ReadSweep, "sweep", "--vary", "devices=3,4"))
	assert.ErrorContains(t, err, "holds the result of `sweep`, not of `plan`")
}

func readsBack[T any](t *testing.T, read func(string) (*T, error), args ...string) (dir string) {
	t.Helper()
	j := d2dlab(t, append(args, "--frames", "30", "--json")...).exits(0)
	saved, _ := filepath.Glob(j.Dir + "/runs/*/summary.json")
	require.Len(t, saved, 1, args)
	assert.Equal(t, string(testkit.ReadFile(t, saved[0])), j.stdout.String(), args)
	assert.Equal(t, results.Format, printed[results.Heading](j).Format)
	dir = filepath.Dir(saved[0])
	document, err := read(dir)
	require.NoError(t, err)
	again, err := json.Marshal(document)
	require.NoError(t, err)
	assert.JSONEq(t, j.stdout.String(), string(again))
	return dir
}

func TestAMissedBoundExits3(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, "sim", "paper", "--set", "expect.delivery_ratio.min=0.95", "--json").exits(3)
	assert.True(t, summary(j).Complete)
	assert.Contains(t, j.stderr.String(), "below the expected minimum")
}

func TestAuditShowsItsWorstCaseInFull(t *testing.T) {
	t.Parallel()
	found := printed[results.Audit](d2dlab(t, "audit", "churn", "--states", "500", "--seeds", "0", "--json").exits(0))
	assert.Len(t, found.Worst.Cluster, 4)
	assert.InDelta(t, found.MaxGain, found.Worst.Honest.Net-found.Worst.Deviant.Net, 1e-9)
	found = printed[results.Audit](d2dlab(t, "audit", "churn", "--states", "500", "--seeds",
		"0", "--json", "--set", "mechanism.rule=pivot").exits(0))
	assert.True(t, found.IndividuallyRational)
	assert.Nil(t, found.Worst)
}

func TestTheWordsBesideAFigureKeepItFromMisleading(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"sim liars": `missed by 39 of 64 devices .* and by the honest devices`,
		"sim android --set d2d.allocator=none --set churn.stay=0.9": `(?s)money +not viable +because the target is missed.*nothing is shared.*set b2d.send: auto`,
		"sim churn": `missed: only 85.60%(?s:.*)too few slots.*set d2d.slots: 10`,
		"sim android --set churn.events=[{frame:_9,outage:_1,frames:_5}]": `20 chunks lost in outages`,
		"compare paper --seeds 2 --frames 99":                             `(?s)delivers.*value error\*.*\* Not settled.*lags by 13 blocks`,
		"sweep demo --frames 9":                                           `(?s)mean cost\*.*\* Not settled`,
	} {
		args := strings.Fields(line)
		if last := &args[len(args)-1]; strings.Contains(*last, "{") {
			*last = strings.ReplaceAll(*last, "_", " ")
		}
		j := d2dlab(t, args...).exits(0)
		assert.Regexp(t, want, j.stdout.String(), line)
		assert.NotContains(t, j.stderr.String(), "warning", line)
	}
}

func TestEveryCommandHasAnExampleAndCompletes(t *testing.T) {
	t.Parallel()
	commands, _, _ := strings.Cut(d2dlab(t, "__complete", "").exits(0).stdout.String(), "help\t")
	require.Contains(t, commands, "compare")
	for line := range strings.Lines(commands) {
		name := strings.Fields(line)[0]
		assert.Contains(t, d2dlab(t, name, "--help").exits(0).stdout.String(), "Examples:\n  d2dlab "+name)
	}
	assert.Contains(t, d2dlab(t, "__complete", "run", "").exits(0).stdout.String(), "stadium")
	assert.Contains(t, d2dlab(t, "completion", "bash").exits(0).stdout.String(), "complete -o default")
}

// These folders were written by the first release, and must never be regenerated.
func TestFoldersOfFormat1StillOpen(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(checkout+"/results/testdata")))
	kept, err := results.Read(dir + "/format-1")
	require.NoError(t, err)
	for _, name := range []string{"analyze", "sim"} {
		again := summary(d2dlab(t, name, dir+"/format-1", "--json").exits(0))
		assert.Equal(t, kept.Digest, again.Digest, name)
		assert.Equal(t, kept.MeanCost, again.MeanCost, name)
	}
	d2dlab(t, "report", dir+"/format-1").exits(0)
	assert.FileExists(t, dir+"/format-1/plots/timeline.svg")
	before := testkit.ReadCSV(t, dir+"/format-1-sweep/sweep.csv")
	d2dlab(t, "merge", dir+"/format-1-sweep").exits(0)
	after := testkit.ReadCSV(t, dir+"/format-1-sweep/sweep.csv")
	require.Len(t, after, len(before))
	for i := range before {
		assert.Equal(t, before[i]["digest"], after[i]["digest"])
	}
}

// The other module starts from our list of requirements, so it needs nothing that building the program did not fetch.
func TestAnotherModuleRunsTheExamples(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	testkit.NeedTools(t, "iputils-ping", "ping")
	root, err := filepath.Abs(checkout)
	require.NoError(t, err)
	j := command(t, "sh", "-ec", `
		cp -r "$1"/examples/* "$1/go.mod" "$1/go.sum" .
		go mod edit -module example.org/lab -require github.com/d2dlab/d2dlab@v0.0.0 -replace "github.com/d2dlab/d2dlab=$1"
		go test -v ./gotest ./network
		go build -ldflags=-w -o mine ./allocator
		./mine compare churn --frames 500 --seeds 4 --allocators ordered,example/scaled
		./mine sweep churn --frames 5 --set clusters=1 --vary d2d.allocator=ordered,example/scaled --engine run --out grid`, "sh", root)
	j.Env = append(j.Env, "GOPROXY=off", "GOWORK=off", "CGO_ENABLED=0")
	out := j.exits(0).stdout.String()
	for _, name := range []string{"TestStreamSurvivesAnOutage", "TestPingLosesAFifth", "TestTCPGetsEverythingThrough"} {
		assert.Contains(t, out, "--- PASS: "+name)
	}
	assert.Regexp(t, `example/scaled .* -?0\.\d\d% ±`, out)
	swept, err := results.ReadSweep(j.Dir + "/grid")
	require.NoError(t, err)
	assert.Equal(t, []string{"example/scaled"}, swept.Points[1].Values)
	assert.FileExists(t, j.Dir+"/grid/report.html")
}
