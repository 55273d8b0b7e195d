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

// commandsOf lists a page's blocks of commands, but for those of make.
func commandsOf(t *testing.T, page string) (blocks []string) {
	t.Helper()
	text := string(testkit.ReadFile(t, checkout+"/"+page))
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(text, -1) {
		if !strings.HasPrefix(block[1], "make ") {
			blocks = append(blocks, block[1])
		}
	}
	return blocks
}

// inAClone readies commands in a stand-in for a clone in which make has done its part.
func inAClone(t *testing.T, blocks ...string) *job {
	t.Helper()
	needEmulation(t)
	script := "PATH=$PWD/bin:$PATH\n" + strings.Join(blocks, "")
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
	return j
}

// follow runs commands as written, and expects no complaint.
func follow(t *testing.T, blocks ...string) *job {
	t.Helper()
	j := inAClone(t, blocks...)
	for line := range strings.Lines(j.exits(0).stderr.String()) {
		// Whether the relay keeps up depends on the machine's load, and not on the commands.
		if !strings.Contains(line, "the relay could not keep up") {
			assert.NotRegexp(t, "warning: [^i]", line, "only `exec` has a reason to warn, of ignored keys")
		}
	}
	return j
}

func TestTheReadmesThreeUsesWork(t *testing.T) {
	t.Parallel()
	tasks := commandsOf(t, "README.md")
	require.Len(t, tasks, 3)
	t.Run("churn that repeats", func(t *testing.T) {
		digest := regexp.MustCompile(`digest \w+`)
		first := digest.FindString(follow(t, tasks[0]).stdout.String())
		require.NotEmpty(t, first)
		assert.Contains(t, follow(t, strings.Replace(tasks[0], " run ", " sim ", 1)).stdout.String(), first)
	})
	t.Run("back-off against central", func(t *testing.T) {
		assert.Regexp(t, `backoff delivers 3\.1. ± 0\... points less`, verdict(follow(t, tasks[1])))
	})
	t.Run("a CI job", func(t *testing.T) {
		testkit.NeedTools(t, "python3", "python3")
		assert.Regexp(t, "No command failed.* 3 bounds hold", verdict(follow(t, tasks[2])))
	})
}

func TestTheManualsPythonAllocatorBeatsThePapers(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "python3", "python3")
	assert.Regexp(t, "^Against backoff, my/own delivers .* points more", verdict(follow(t, commandsOf(t, "docs/allocators.md")...)))
}

func TestTheTutorialEndsWithAFigure(t *testing.T) {
	t.Parallel()
	// The longest studies play less here.
	shorter := strings.NewReplacer("baselines android", "baselines android --frames 100 --seeds 3",
		"--frames 200 --seeds 3", "--frames 40 --seeds 2", "--frames 1000", "--frames 100", "--frames 500", "--frames 100")
	dir := follow(t, shorter.Replace(strings.Join(commandsOf(t, "docs/tutorial.md"), ""))).Dir + "/runs"
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/killed/report.html")), "suffered most")
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/loss/plots/delivery-ratio.pdf")), "/FontFile2")
	points, sum := testkit.ReadCSV(t, dir+"/loss/points.csv"), 0.0
	require.Len(t, points, 18)
	for _, run := range testkit.ReadCSV(t, dir+"/loss/sweep.csv")[85:] {
		sum += run.Number("delivery_ratio")
	}
	assert.InDelta(t, sum/5, points[17].Number("delivery_ratio"), 1e-9)
	assert.Positive(t, points[17].Number("delivery_ratio_ci95"))
}

func TestTheVideoPagesFirstCommandsGiveAFileToPlay(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "ffmpeg", "ffmpeg", "ffprobe")
	dir := follow(t, commandsOf(t, "docs/video.md")[0]).Dir
	assert.NotEmpty(t, pictures(t, dir+"/runs/clip/playout/device-1.ts"))
}

func TestTheVirtualClocksPageShowsThatPingRepeats(t *testing.T) {
	t.Parallel()
	needKernel(t)
	testkit.NeedTools(t, "iputils-ping", "ping")
	digests := strings.Split(follow(t, commandsOf(t, "docs/virtual-clock.md")...).stdout.String(), "\n")
	require.Len(t, digests, 4)
	assert.Equal(t, digests[0], digests[1])
	assert.NotEqual(t, digests[0], digests[2])
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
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
				assert.True(t, regexp.MustCompile(strings.ReplaceAll(heading, "-", "[- ]")+`\??$`).MatchString(text), "%s: %s",
					page, link[0])
			}
		}
	}
}

// These are the first versions that do not run on Node 20, which GitHub has withdrawn.
func TestTheJobsForGitHubUseActionsThatStillRun(t *testing.T) {
	t.Parallel()
	oldest := map[string]int{"cache": 5, "checkout": 5, "setup-go": 6, "upload-artifact": 6}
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
