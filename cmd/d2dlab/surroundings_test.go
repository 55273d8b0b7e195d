//go:build linux

package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

// stranger is a user who has no processes, so that limits on them count only the test's. Its number differs
// between runs of these tests, which may share a machine.
var stranger = 50000 + os.Getpid()%10000

// home is a folder of the stranger's.
func home(t *testing.T) string {
	t.Helper()
	needRoot(t)
	dir, err := os.MkdirTemp("", "d2dlab-user")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	require.NoError(t, os.Chown(dir, stranger, stranger))
	return dir
}

func (j *job) asStrangerIn(dir string) *job {
	j.Dir, j.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(stranger), Gid: uint32(stranger)}}
	return j
}

func TestAsRootAnOrdinaryUserCanRun(t *testing.T) {
	dir := home(t)
	for _, clock := range []string{"clock=lockstep", "clock=real"} {
		j := d2dlab(t, "run", "--frames", "3", "--set", clock, "--set", "d2d.loss=5%", "--playout").asStrangerIn(dir)
		assert.Regexp(t, `(?s)delivery ratio.*B2D savings.*fidelity +ok.*Playout: `, j.exits(0).stdout.String())
	}
}

func TestAsRootResultsUnderSudoBelongToItsUser(t *testing.T) {
	t.Parallel()
	dir, files := home(t), 0
	for _, line := range []string{"run --playout", "sweep --seeds 2", "solve", "slurm"} {
		j := d2dlab(t, append(strings.Fields(line), "--frames", "3")...)
		j.Dir, j.Env = dir, append(j.Env, fmt.Sprint("SUDO_UID=", stranger), fmt.Sprint("SUDO_GID=", stranger))
		j.exits(0)
	}
	require.NoError(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			files++
			assert.EqualValues(t, stranger, info.Sys().(*syscall.Stat_t).Uid, path)
		}
		return err
	}))
	assert.Greater(t, files, 40)
}

func TestAsRootALimitOnProcessesIsNamedInOneLine(t *testing.T) {
	testkit.NeedTools(t, "util-linux", "prlimit", "unshare")
	dir, outcomes := home(t), map[int]int{}
	// In a user namespace the program takes itself for root, so it meets the limit unwarned.
	for _, wrapper := range [][]string{nil, {"unshare", "--map-root-user"}} {
		for _, limit := range []int{40, 50, 60, 70, 300} {
			args := append([]string{fmt.Sprint("--nproc=", limit)},
				append(wrapper, program, "run", "--frames", "2", "--set", "clusters=6")...)
			j := command(t, "prlimit", args...).asStrangerIn(dir)
			j.Env = append(j.Env, "GOMAXPROCS=1")
			if j.Run() != nil {
				assert.Regexp(t, `\A[^\n]*ulimit -u[^\n]*\n\z`, j.stderr.String(), args)
			}
			outcomes[j.ProcessState.ExitCode()]++
		}
	}
	assert.Equal(t, map[int]int{0: 2, 1: 8}, outcomes)
}

func TestAClosedTerminalEndsARunUnlessUnderNohup(t *testing.T) {
	needEmulation(t)
	for wrapper, status := range map[string]int{"env --default-signal=HUP": 130, "nohup": 0} {
		t.Run(wrapper, func(t *testing.T) {
			t.Parallel()
			j := command(t, "sh", "-c",
				"exec "+wrapper+` "$D2DLAB" run android --frames 6 --set clock=real --out out --json`).start().underWay()
			// Both the shell and the kernel send it.
			for range 2 {
				require.NoError(t, j.Process.Signal(syscall.SIGHUP))
			}
			assert.Equal(t, status == 0, summary(j.exits(status)).Complete)
		})
	}
}

func TestAClosedPipeCostsNoResult(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	defer writer.Close()
	require.NoError(t, reader.Close())
	j := d2dlab(t, "sim", "--out", "out")
	j.Stdout, j.Stderr = writer, writer
	assert.FileExists(t, j.exits(0).Dir+"/out/report.html")
}

func TestAFileOnStandardInputIsStreamed(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	command(t, "sh", "-ec", `head -c 50000 "$D2DLAB" > clip
		"$D2DLAB" run android --set b2d.loss=0 --set stream.source=/dev/stdin --playout --out out < clip
		cmp clip out/playout/device-1`).exits(0)
}

func TestACaptureThatOtherToolsHaveHandledIsReadOrNamed(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	testkit.NeedTools(t, "tshark xz-utils", "editcap", "tshark", "xz")
	run := d2dlab(t, "run", "android", "--frames", "5", "--out", ".", "--json").exits(0)
	for line, refusal := range map[string]string{
		"gzip $C": "", "gzip $C; mv $C.gz $C": "", "editcap -a 1:mine $C x; mv x $C": "", "tshark -r $C -w x; mv x $C": "",
		"xz $C": "xz -d", "xz $C; mv $C.xz $C": "xz -d", "editcap -F pcap $C x; mv x $C": "classic pcap",
	} {
		j := command(t, "sh", "-ec", "C=capture.pcapng; "+line+`; exec "$D2DLAB" analyze . --json`)
		require.NoError(t, os.CopyFS(j.Dir, os.DirFS(run.Dir)))
		if refusal != "" {
			assert.Contains(t, j.exits(2).stderr.String(), refusal)
		} else {
			assert.Equal(t, summary(run).Digest, summary(j.exits(0)).Digest, line)
			assert.Contains(t, []string{summary(run).Version, "unknown"}, summary(j).Version, line)
		}
	}
}

func TestVersionsSortInTheOrderOfTheirCommits(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "git dpkg", "git", "dpkg")
	script, err := filepath.Abs(checkout + "/scripts/version.sh")
	require.NoError(t, err)
	command(t, "sh", "-ec", `git init -q .; last=0.0.15+gfc0fb2e; day=10
		for tag in "" nightly v1.0.0-rc1 "" v1.0.0 "" "" v1.0.1 v1.10.0; do
			day=$((day + 1))
			GIT_COMMITTER_DATE="2027-01-${day}T12:00:00Z" git -c user.name=t -c user.email=t@localhost commit -q --allow-empty -m "$day"
			[ -z "$tag" ] || git tag "$tag"
			version=$("$1"); echo "$version"
			dpkg --validate-version "$version"; dpkg --compare-versions "$last" lt "$version"; last=$version
		done`, "sh", script).exits(0)
}

func TestAsRootTheDoctorPromisesAsManyDevicesAsCanRun(t *testing.T) {
	testkit.NeedTools(t, "util-linux", "prlimit")
	dir := home(t)
	for limit, fix := range map[string]string{"--nproc=128": "ulimit -u", "--nofile=64": "ulimit -Hn"} {
		limited := func(args ...string) *job {
			return command(t, "prlimit", append([]string{limit, program}, args...)...).asStrangerIn(dir)
		}
		checks := printed[results.Doctor](limited("doctor", "--json").exits(0)).Checks
		promise := checks[len(checks)-1].Detail
		var devices int
		_, err := fmt.Sscanf(promise, "a run can have %d devices", &devices)
		require.NoError(t, err, promise)
		assert.Contains(t, promise, fix)
		run := func(devices int) *job {
			return limited("run", "--frames", "2", "--set", "devices=1", "--set", fmt.Sprint("clusters=", devices))
		}
		run(devices).exits(0)
		assert.Contains(t, run(devices*3/2).exits(1).stderr.String(), fix)
	}
}
