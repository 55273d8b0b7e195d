//go:build linux && release

package main

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

const (
	module  = "github.com/d2dlab/d2dlab"
	apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"
)

// spread touches every key that a digest depends on.
var spread = []string{
	"demo", "paper", "android", "churn", "stadium", "liars", "commute", "festival", "plaza", "kickoff",
	"commute|b2d.send=auto|d2d.allocator=seated|b2d.trace_start=20s|warmup=10",
	"commute|b2d={send: auto, rate: 200kbit}|d2d.allocator=none|groups.edge.b2d.burst=4",
	"festival|devices=[0,3,9]|warmup=0|d2d.allocator=central|churn.events=[{frame: 9, join: 1}, {frame: 20, kill: 2}]",
	"plaza|churn.trace_start=100s|d2d={range: 45m, rate: 54mbit}|churn.events=[{frame: 5, outage: 2, frames: 9}]",
	"churn|seed=18446744073709551615|d2d.allocator=random|d2d.countdown=freeze",
	"churn|d2d.collision_window=200us|d2d.airtime=1ms|d2d.windows.phase2=[2ms, 9ms]",
	"churn|d2d.allocator=ordered|d2d.collision_window=20us|d2d.loss=10%|devices=8|b2d.send=[1,2,3]",
	"android|b2d.burst=5|d2d.loss=25%|d2d.recode=true|d2d.allocator=central",
	"android|b2d={delay: 300ms, jitter: 250ms, rate: 2mbit}|d2d.recode=true|d2d.allocator=none",
	"android|b2d={delay: 450ms, jitter: 200ms}|stream={chunks: 6, chunk_bytes: 100, frame: 600ms}",
	"android|b2d={send: [2, 9], rate: 140kbit}|churn.stay=1|d2d.recode=true",
	"paper|mechanism.rule=pivot|qoe={target: 0.9, cost: quadratic, deficit_cap: 6}|churn={stay: 0.9, newcomer_deficit: [1, 9]}",
	"liars|d2d.allocator=backoff|mechanism.rule=paper|behaviours=[{device: 2, act: stay-silent}, {device: 3, act: hide-chunks, by: 2}]",
	"demo|churn.events=[{frame: 1, join: 2}, {frame: 10, leave: 2}, {frame: 15, kill: 3}, {frame: 20, join: 1}, {frame: 25, move: 4, to: 2}, {frame: 30, outage: 1, frames: 5}]",
	"android|clusters=3|churn.events=[{frame: 2, leave: 1}, {frame: 2, move: 2, to: 3}, {frame: 9, join: 1}, {frame: 60, kill: 4}]",
}

func TestTheReleaseStillHolds(t *testing.T) {
	root, err := filepath.Abs(checkout)
	require.NoError(t, err)
	old := command(t, "sh", "-ec", `git -C "$1" archive "$(cat "$1/RELEASE")" | tar -x; go build -o d2dlab ./cmd/d2dlab`,
		"sh", root).exits(0).Dir
	both := func(t *testing.T, args ...string) (then, now *job) {
		t.Helper()
		return command(t, old+"/d2dlab", args...).exits(0), d2dlab(t, args...).exits(0)
	}

	t.Run("exported names", func(t *testing.T) {
		j := command(t, "sh", "-ec", `GOBIN=$PWD go install $3; here=$PWD
			cd "$1"; "$here/apidiff" -m -w "$here/old" $4
			cd "$2"; "$here/apidiff" -m -incompatible "$here/old" $4`, "sh", old, root, apidiff, module).exits(0)
		for change := range strings.Lines(j.stdout.String()) {
			// Scenario.Blueprint returns an internal type, which its comment excepts from the promise.
			assert.Regexp(t, `^Ignoring internal package|^- (package )?(\./|`+module+
				`/)(testbed/)?internal/|\(\*Scenario\)\.Blueprint:`, change)
		}
	})

	t.Run("commands and flags", func(t *testing.T) {
		commands, _, _ := strings.Cut(command(t, old+"/d2dlab", "__complete", "").exits(0).stdout.String(), "help\t")
		require.Contains(t, commands, "sweep")
		flag := regexp.MustCompile(`(?m)^ +(?:-\w, )?--[\w-]+`)
		for line := range strings.Lines(commands) {
			then, now := both(t, strings.Fields(line)[0], "--help")
			assert.Subset(t, flag.FindAllString(now.stdout.String(), -1), flag.FindAllString(then.stdout.String(), -1), line)
		}
	})

	t.Run("keys and columns", func(t *testing.T) {
		for _, line := range []string{
			"sim liars", "solve churn", "audit churn --states 50", "compare --seeds 2",
			"plan android --seeds 2", "sweep --vary devices=3,4", "slurm",
		} {
			then, now := both(t, append(strings.Fields(line), "--frames", "30", "--json", "--out", "out")...)
			assert.Subset(t, keysOf(*printed[any](now), ""), keysOf(*printed[any](then), ""), line)
			tables, _ := filepath.Glob(then.Dir + "/out/*.csv")
			for _, path := range tables {
				header, _, _ := strings.Cut(string(testkit.ReadFile(t, path)), "\n")
				assert.Regexp(t, "^"+header+"[,\n]", string(testkit.ReadFile(t, now.Dir+"/out/"+filepath.Base(path))), line)
			}
			if _, err := os.Stat(then.Dir + "/out/report.html"); err == nil {
				d2dlab(t, "report", then.Dir+"/out").exits(0)
			}
		}
	})

	t.Run("digests", func(t *testing.T) {
		for _, line := range spread {
			name, overrides, _ := strings.Cut(line, "|")
			args := []string{"sim", name, "--frames", "60", "--json", "--out", "out"}
			for override := range strings.FieldsFuncSeq(overrides, func(r rune) bool { return r == '|' }) {
				args = append(args, "--set", override)
			}
			then, now := both(t, args...)
			assert.Equal(t, summary(then).Digest, summary(now).Digest, line)
			assert.Equal(t, summary(then).Digest, summary(d2dlab(t, "sim", then.Dir+"/out", "--json").exits(0)).Digest,
				"its saved scenario: "+line)
		}
	})
}

// keysOf lists the paths of a JSON document's keys.
func keysOf(document any, prefix string) (paths []string) {
	switch document := document.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(document)) {
			paths = append(append(paths, prefix+key), keysOf(document[key], prefix+key+".")...)
		}
	case []any:
		for _, item := range document {
			paths = append(paths, keysOf(item, prefix)...)
		}
	}
	return paths
}
