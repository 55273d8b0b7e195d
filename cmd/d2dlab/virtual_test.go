//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

func needKernel(t *testing.T) {
	t.Helper()
	j := d2dlab(t, "doctor", "--json")
	_ = j.Run() // The virtual clock may work where nothing else does.
	checks := printed[results.Doctor](j).Checks
	at := slices.IndexFunc(checks, func(c results.Check) bool { return c.Name == "virtual clock" })
	if !checks[at].OK {
		testkit.Skip(t, checks[at].Detail)
	}
}

func virtually(t *testing.T, args ...string) *job {
	t.Helper()
	return d2dlab(t, append(args, "--set", "clock=virtual")...)
}

func digestOf(j *job) string {
	j.t.Helper()
	digest := printed[results.Execution](j).Digest
	require.NotNil(j.t, digest)
	return *digest
}

// workloads makes what the programs need in a folder, and gives the arguments of `exec` for each.
func workloads(t *testing.T, dir string) map[string][]string {
	t.Helper()
	for program, debian := range map[string]string{
		"/usr/bin/python3": "python3", "iperf3": "iperf3", "aria2c": "aria2", "g++": "g++", "ping": "iputils-ping",
	} {
		testkit.NeedTools(t, debian, program)
	}
	prepare := command(t, "sh", "-ec", `CGO_ENABLED=0 go build -o "$0/go-dice" testdata/dice/main.go
		g++ -o "$0/c++-dice" testdata/dice.cc
		cp testdata/swarm.py ../../examples/share/* "$0"
		head -c 100000 /dev/urandom > "$0/file"`, dir)
	prepare.Dir = "."
	prepare.exits(0)
	const pings = `ping -c 8 -i 0.5 server & ping -b -c 8 -i 0.5 $D2DLAB_BROADCAST; wait`
	const slowLink = "b2d={rate: 5mbit, delay: 30ms, loss: 1%}"
	return map[string][]string{
		"share": {"ci.yaml", "--server", "python3 share.py serve file", "--device", "python3 share.py fetch"},
		"BBR": {
			"android", "--set", "devices=1", "--set", slowLink, "--server", "iperf3 -s", "--device", "iperf3 -c server -R -t 3 -C bbr",
		},
		// These two lose nothing, so only their own randomness can tell two seeds apart.
		"Go":            {"paper", "--device", "./go-dice"},
		"C++":           {"paper", "--device", "./c++-dice"},
		"aria2":         {"android", "--set", slowLink, "--server", "python3 swarm.py serve", "--device", "python3 swarm.py fetch"},
		"recorded link": {"commute", "--frames", "12", "--device", pings},
		"movement":      {"plaza", "--frames", "12", "--device", pings},
		"arrivals":      {"festival", "--set", "warmup=0", "--frames", "12", "--device", pings},
	}
}

func TestAsRootVirtualProgramsRepeatForAnyUserFolderAndLoad(t *testing.T) {
	needKernel(t)
	dir := home(t)
	require.NoError(t, os.Chmod(dir, 0o777))
	for name, args := range workloads(t, dir) {
		t.Run(name, func(t *testing.T) {
			execute := func(out string, more ...string) *job {
				j := virtually(t, slices.Concat([]string{"exec", "--json", "--out", name + out}, args, more)...)
				j.Dir = dir
				return j
			}
			digest := digestOf(execute("").exits(0))
			// These go side by side, and so load one another.
			stranger := execute(" of a stranger/deeper", "--no-capture").asStrangerIn(dir)
			stranger.Env = append(stranger.Env, "PATH=/nowhere:/bin", "TZ=Asia/Tokyo", "GOMAXPROCS=1")
			same := []*job{
				stranger.start(),
				execute("", "--set", "capture=full", "--set", "name=another").start(),
				execute(" expected", "--set", "expect.digest="+digest).asStrangerIn(dir).start(),
				execute(" again", "--max-stall", "10m").start(),
			}
			other := execute(" reseeded", "--seed", "2", "--set", "expect.digest="+digest).start()
			for _, j := range same {
				assert.Equal(t, digest, digestOf(j.exits(0)), j.Args)
			}
			assert.Contains(t, other.exits(3).stderr.String(), "and not the expected "+digest)
		})
	}
}

func TestVirtualWritesGoIntoTheResultAndLeaveTheMachineAlone(t *testing.T) {
	needKernel(t)
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(dir+"/old", []byte("old\n"), 0o600))
	require.NoError(t, os.WriteFile(dir+"/doomed", nil, 0o600))
	const writes = `echo more >> old; mkdir new; date +%Y > 'new/a b'; stat -c %y old; ln -s /etc/passwd link; rm doomed`
	var outputs []string
	for range 2 {
		j := virtually(t, "exec", "android", "--set", "devices=1", "--device", writes, "--out", "out", "--json")
		j.Dir = dir
		found := printed[results.Execution](j.exits(0))
		outputs = append(outputs, found.Hosts[1].Output+*found.Digest)
		assert.Contains(t, strings.Join(found.Notes, ""), "new/a b and 1 more")
	}
	assert.Equal(t, outputs[0], outputs[1])
	kept := dir + "/out/written" + dir
	assert.Equal(t, "old\nmore\n", string(testkit.ReadFile(t, kept+"/old")))
	assert.Equal(t, "2030\n", string(testkit.ReadFile(t, kept+"/new/a b")))
	assert.NoFileExists(t, kept+"/link")
	assert.Equal(t, "old\n", string(testkit.ReadFile(t, dir+"/old")))
	assert.FileExists(t, dir+"/doomed")
	assert.NoDirExists(t, dir+"/new")
}

func TestVirtualSweepsGiveTheDigestsOfSingleRuns(t *testing.T) {
	needKernel(t)
	const dice = "sleep 0.$(od -An -N1 -tu1 /dev/urandom | tr -d ' ')"
	sweep := virtually(t, "sweep", "android", "--seeds", "2", "--device", dice, "--out", "out").exits(0)
	rows := testkit.ReadCSV(t, sweep.Dir+"/out/sweep.csv")
	require.Len(t, rows, 2)
	for _, row := range rows {
		single := virtually(t, "exec", "android", "--seed", row["seed"], "--device", dice, "--json")
		single.Dir = sweep.Dir
		assert.Equal(t, digestOf(single.exits(0)), row["digest"])
	}
	assert.NotEqual(t, rows[0]["digest"], rows[1]["digest"])
}

func TestVirtualGuestOutOfMemoryEndsTheRunWithTheReason(t *testing.T) {
	needKernel(t)
	j := virtually(t, "exec", "android", "--device", "cat /dev/zero > large", "--guest-memory", "256").exits(1)
	assert.Contains(t, j.stderr.String(), "ran out of its 256 MiB of memory")
}

// inSession lists the processes of a session that have not ended.
func inSession(session int) (pids []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		text, _ := os.ReadFile(path) // A process may have ended.
		fields := strings.Fields(string(text[bytes.LastIndexByte(text, ')')+1:]))
		if len(fields) > 3 && fields[0] != "Z" && fields[3] == strconv.Itoa(session) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			pids = append(pids, pid)
		}
	}
	return pids
}

// kernelOf finds a job's private kernel, which leads a session.
func kernelOf(j *job) int {
	j.t.Helper()
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		text, _ := os.ReadFile(path) // A process may have ended.
		var pid, parent int
		var name, state string
		if _, err := fmt.Sscan(string(text), &pid, &name, &state, &parent); err == nil && parent == j.Process.Pid {
			return pid
		}
	}
	require.Fail(j.t, "the job has no child")
	return 0
}

func TestVirtualRunsLeaveNothingHoweverTheyEnd(t *testing.T) {
	needKernel(t)
	const waits, spins = "echo up; sleep 1000000", "sleep 1; echo up; while :; do :; done"
	for name, c := range map[string]struct {
		device   string
		signal   syscall.Signal
		toKernel bool
		status   int
		leaves   string
	}{
		"Ctrl-C":               {device: waits, signal: syscall.SIGINT, status: 130, leaves: "summary.json"},
		"Ctrl-C in a spin":     {device: spins, signal: syscall.SIGINT, status: 130, leaves: "capture.pcapng"},
		"kill -9 in a spin":    {device: spins, signal: syscall.SIGKILL, status: -1, leaves: "scenario.yaml"},
		"kill -9 of the guest": {device: waits, signal: syscall.SIGKILL, toKernel: true, status: 1, leaves: "capture.pcapng"},
	} {
		t.Run(name, func(t *testing.T) {
			scratch := t.TempDir()
			j := virtually(t, "exec", "android", "--frames", "1000000", "--device", c.device, "--out", "out")
			j.Env = append(j.Env, "TMPDIR="+scratch)
			j.start()
			require.Eventually(t, func() bool {
				logs, _ := filepath.Glob(j.Dir + "/out/logs/*")
				return len(logs) > 0
			}, time.Minute, 5*time.Millisecond)
			kernel, victim := kernelOf(j), j.Process.Pid
			require.Greater(t, len(inSession(kernel)), 3)
			if c.toKernel {
				victim = kernel
			}
			require.NoError(t, syscall.Kill(victim, c.signal))
			j.exits(c.status)
			assert.Eventually(t, func() bool { return len(inSession(kernel)) == 0 }, 20*time.Second, 5*time.Millisecond)
			assert.FileExists(t, j.Dir+"/out/"+c.leaves)
			left, _ := filepath.Glob(scratch + "/*")
			assert.Empty(t, left)
		})
	}
}

func TestAsRootVirtualNeedsNoNamespaces(t *testing.T) {
	needKernel(t)
	needRoot(t)
	// The limits are those of a user namespace of the test's own.
	j := command(t, "unshare", "--map-root-user", "sh", "-c", `
		for kind in user net pid mnt; do echo 0 > /proc/sys/user/max_${kind}_namespaces; done
		$D2DLAB doctor; $D2DLAB run --frames 3 --set clock=virtual`).exits(0)
	assert.Regexp(t, `(?s)only on the virtual clock.*virtual on netem.*fidelity +ok`, j.stdout.String())
}

func TestWhatAPrivateKernelCannotDoIsRefusedWithTheReason(t *testing.T) {
	for line, reason := range map[string]string{
		"shell":                     "would not wait for you to type",
		"run --in-process":          "cannot keep to the virtual clock",
		"run --set stream.source=-": "a pipe is written in real time",
		"run --max-stall 1ms":       "use 1s or more",
		"run --guest-memory 3":      "use 256 to",
		"compare --max-stall 5s":    "add --engine run",
	} {
		j := virtually(t, strings.Fields(line)...)
		j.Stdin = strings.NewReader("a pipe")
		assert.Contains(t, j.exits(2).stderr.String(), reason)
	}
	assert.Contains(t, d2dlab(t, "run", "--max-stall", "5s").exits(2).stderr.String(), "add --set clock=virtual")
	for _, line := range []string{"run", "exec --device true", "sweep --device true", "compare --engine run"} {
		j := virtually(t, strings.Fields(line)...)
		j.Env = append(j.Env, "D2DLAB_KERNEL="+t.TempDir())
		assert.Regexp(t, "build it once with `d2dlab kernel`|needs Linux on x86-64", j.exits(1).stderr.String())
		assert.NoDirExists(t, j.Dir+"/runs")
	}
}
