//go:build linux

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

// follow runs a page's commands as written, in a stand-in for a clone in which make has done its part.
func follow(t *testing.T, page string) *job {
	t.Helper()
	needEmulation(t)
	script := "PATH=$PWD/bin:$PATH\n"
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(testkit.ReadFile(t,
		checkout+"/"+page)), -1) {
		if !strings.HasPrefix(block[1], "make ") {
			script += block[1]
		}
	}
	j := command(t, "sh", "-ec", script)
	root, err := filepath.Abs(checkout)
	require.NoError(t, err)
	names, _ := filepath.Glob(root + "/*")
	for _, name := range names {
		if base := filepath.Base(name); base != "bin" && base != "runs" && !strings.Contains(script, "> "+base) &&
			base != "clip.ts" {
			require.NoError(t, os.Symlink(name, filepath.Join(j.Dir, base)))
		}
	}
	require.NoError(t, os.Symlink(filepath.Dir(program), j.Dir+"/bin"))
	j.Env = append(j.Env, "CGO_ENABLED=0", "GOFLAGS=-buildvcs=false")
	assert.NotRegexp(t, "warning: [^i]", j.exits(0).stderr.String(), "only `exec` has a reason to warn, of ignored keys")
	return j
}

func TestTheCommandsOfTheReadmeWork(t *testing.T) {
	assert.Contains(t, follow(t, "README.md").stdout.String(), "No command failed.")
}

func TestTheTutorialEndsWithAFigure(t *testing.T) {
	dir := follow(t, "docs/tutorial.md").Dir + "/runs"
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/killed/report.html")), "suffered most")
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/loss/plots/delivery-ratio.pdf")), "/FontFile2")
	points, sum := testkit.ReadCSV(t, dir+"/loss/points.csv"), 0.0
	require.Len(t, points, 18)
	for _, run := range testkit.ReadCSV(t, dir+"/loss/sweep.csv")[:5] {
		sum += run.Number("delivery_ratio")
	}
	assert.InDelta(t, sum/5, points[0].Number("delivery_ratio"), 1e-9)
	assert.Positive(t, points[0].Number("delivery_ratio_ci95"))
}

func TestTheRecipesWork(t *testing.T) {
	testkit.NeedTools(t, "ffmpeg", "ffmpeg")
	testkit.NeedTools(t, "python3", "python3")
	assert.Contains(t, follow(t, "docs/recipes.md").stdout.String(), "pieces came from the server")
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob(checkout + "/docs/*.md")
	for _, page := range append(pages, checkout+"/README.md", checkout+"/CONTRIBUTING.md") {
		for _, link := range regexp.MustCompile(`]\(([^)#]*)#?([^)]*)\)`).FindAllStringSubmatch(string(testkit.ReadFile(t,
			page)), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if text := string(testkit.ReadFile(t, target)); link[2] != "" {
				heading := "(?mi)^#+ " + strings.Join(strings.Split(link[2], ""), "[.,:]?")
				assert.True(t, regexp.MustCompile(strings.ReplaceAll(heading, "-", "[- ]")+"$").MatchString(text), "%s: %s",
					page, link[0])
			}
		}
	}
}

// These are the first versions that do not run on Node 20, which GitHub has withdrawn.
func TestTheJobsForGitHubUseActionsThatStillRun(t *testing.T) {
	oldest := map[string]int{"checkout": 5, "setup-go": 6, "upload-artifact": 6}
	jobs := string(testkit.ReadFile(t, checkout+"/docs/ci.md")) +
		string(testkit.ReadFile(t, checkout+"/.github/workflows/ci.yml"))
	for _, use := range regexp.MustCompile(`actions/([\w-]+)@v(\d+)`).FindAllStringSubmatch(jobs, -1) {
		version, err := strconv.Atoi(use[2])
		require.NoError(t, err)
		require.Contains(t, oldest, use[1])
		assert.GreaterOrEqual(t, version, oldest[use[1]], use[0])
	}
	assert.Contains(t, jobs, "cache-dependency-path: d2dlab/go.sum", "setup-go looks for go.sum only at the top")
}
