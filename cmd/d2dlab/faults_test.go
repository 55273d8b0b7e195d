//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netns"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node/wire"
)

func endless(t *testing.T, args ...string) *job {
	t.Helper()
	return d2dlab(t, append([]string{"run", "demo", "--frames", "1000000", "--out", "out", "--json"}, args...)...)
}

// hostState is the machine's links, routes, mounts and network settings.
func hostState(t *testing.T) map[string]string {
	t.Helper()
	links, err := net.Interfaces()
	require.NoError(t, err)
	state := map[string]string{"links": fmt.Sprint(links)}
	for _, pattern := range []string{
		"/proc/self/mountinfo", "/proc/net/route", "/run/netns/*", "/proc/sys/net/ipv[46]/conf/*/*",
		"/proc/sys/net/ipv4/ip_forward", "/proc/sys/net/bridge/*",
		"/proc/sys/net/ipv4/neigh/default/*", "/proc/sys/net/core/*mem_*",
	} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			content, _ := os.ReadFile(path)
			state[path] = string(content)
		}
	}
	return state
}

// A namespace without a name lives only through a process or a mount, so where
// neither is left, no namespace or link is.
func TestKill9AtAnyMomentLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	before, r := hostState(t), rand.New(rand.NewPCG(1, 2))
	measured := 0
	// Every six rounds try each victim, both early and in mid-run.
	for round := range 12 {
		j := endless(t).start()
		require.Eventually(t, func() bool { _, err := os.Stat(j.Dir + "/out/capture.pcapng"); return err == nil },
			time.Minute, time.Millisecond)
		if round%3 == 2 {
			j.underWay()
		}
		time.Sleep(time.Duration(r.IntN(150)) * time.Millisecond)
		victim, status := j.Process.Pid, -1
		if harness := j.processes()["d2dlab-harness"]; round%2 == 1 && harness > 0 {
			victim, status = harness, 1
		}
		require.NoError(t, syscall.Kill(victim, syscall.SIGKILL))
		j.exits(status)
		require.Eventually(t, func() bool { return len(j.processes()) == 0 }, 20*time.Second, 5*time.Millisecond)
		if _, err := os.Stat(j.Dir + "/out"); err != nil && status == 1 {
			// The harness died before it had captured anything, and the folder was taken back.
			continue
		}
		rescued := summary(d2dlab(t, "analyze", j.Dir+"/out", "--json").exits(1))
		assert.False(t, rescued.Complete)
		measured += rescued.Frames
	}
	assert.Positive(t, measured)
	assert.Equal(t, before, hostState(t))
}

func TestFourRunsSideBySideGiveTheirOwnDigests(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	before := hostState(t)
	play := func(engine string, seed int) *job {
		return d2dlab(t, engine, "--frames", "60", "--seed", strconv.Itoa(seed), "--set", "b2d.link=relay", "--json").start()
	}
	runs := []*job{play("run", 0), play("run", 1), play("run", 2), play("run", 3)}
	assert.Equal(t, before, hostState(t))
	for seed, j := range runs {
		assert.Equal(t, summary(play("sim", seed).exits(0)).Digest, summary(j.exits(0)).Digest)
	}
}

func TestCtrlCLeavesAPartialResult(t *testing.T) {
	needEmulation(t)
	for _, clock := range []string{"clock=lockstep", "clock=real"} {
		j := endless(t, "--set", clock, "--set", "stream.frame=200ms")
		j.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		j.start().underWay()
		require.NoError(t, syscall.Kill(-j.Process.Pid, syscall.SIGINT))
		partial := summary(j.exits(130))
		assert.False(t, partial.Complete)
		assert.Equal(t, partial.Digest, summary(d2dlab(t, "analyze", j.Dir+"/out", "--json").exits(1)).Digest)
		assert.Empty(t, j.processes())
	}
}

func TestADeviceThatCrashesOrHangsEndsTheRunAndIsNamed(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	for _, clock := range []string{"clock=lockstep", "clock=real"} {
		for signal, want := range map[syscall.Signal]string{
			syscall.SIGKILL: "device 3 ended before its time", syscall.SIGSTOP: "device 3 hangs",
		} {
			t.Run(fmt.Sprint(clock, signal), func(t *testing.T) {
				t.Parallel()
				j := endless(t, "--set", clock).start().underWay()
				require.NoError(t, syscall.Kill(j.device(3), signal))
				assert.Contains(t, j.exits(1).stderr.String(), want)
				assert.False(t, summary(j).Complete)
				assert.Empty(t, j.processes())
			})
		}
	}
}

func TestAStalledServerIsNotTakenForSavings(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	j := d2dlab(t, "run", "android", "--frames", "8", "--set", "clock=real", "--out", "out", "--json").start().underWay()
	harness := j.processes()["d2dlab-harness"]
	require.Positive(t, harness)
	require.NoError(t, syscall.Kill(harness, syscall.SIGSTOP))
	time.Sleep(1500 * time.Millisecond)
	require.NoError(t, syscall.Kill(harness, syscall.SIGCONT))
	assert.Regexp(t, "after their frames.*clock: lockstep", j.exits(1).stderr.String())
	assert.Positive(t, summary(j).Fidelity.OverrunFrames)
}

func TestALateDeviceIsAWarningThatNamesLockstep(t *testing.T) {
	needEmulation(t)
	j := d2dlab(t, "run", "android", "--frames", "6", "--set", "clock=real", "--out", "out", "--json").start().underWay()
	device := j.device(2)
	require.NoError(t, syscall.Kill(device, syscall.SIGSTOP))
	time.Sleep(700 * time.Millisecond)
	require.NoError(t, syscall.Kill(device, syscall.SIGCONT))
	assert.Regexp(t, "warning: .* overran .*clock: lockstep", j.exits(0).stderr.String())
}

func TestAsRootGarbageDatagramsDoNotStopANode(t *testing.T) {
	needRoot(t)
	for clock, frames := range map[string]string{"clock=lockstep": "1000", "clock=real": "8"} {
		args := []string{"android", "--frames", frames, "--set", clock, "--set", "b2d.link=relay", "--json", "--out", "out"}
		j := d2dlab(t, append([]string{"run"}, args...)...).start().underWay()
		space, err := netns.GetFromPid(j.device(1))
		require.NoError(t, err)
		sent := make(chan error)
		go func() {
			// The thread stays locked, and so ends here with its namespace.
			runtime.LockOSThread()
			sent <- broadcastGarbage(space)
		}()
		require.NoError(t, <-sent)
		got := summary(j.exits(0))
		assert.Positive(t, got.Fidelity.StrayPackets)
		if clock == "clock=lockstep" {
			assert.Equal(t, summary(d2dlab(t, append([]string{"sim"}, args...)...).exits(0)).Digest, got.Digest)
		}
	}
}

func broadcastGarbage(space netns.NsHandle) error {
	defer space.Close()
	if err := netns.Set(space); err != nil {
		return err
	}
	socket, err := net.Dial("udp4", fmt.Sprint("10.2.255.255:", wire.Port))
	if err != nil {
		return err
	}
	defer socket.Close()
	random := rand.NewChaCha8([32]byte{})
	for i := range 40 {
		garbage := make([]byte, i*37)
		_, _ = random.Read(garbage)
		if i%2 == 1 {
			copy(garbage, "D2\x01\x04")
		}
		if _, err := socket.Write(garbage); err != nil {
			return err
		}
	}
	return nil
}

// confined runs a shell line in user and mount namespaces of its own, where limits bind nobody else.
func confined(t *testing.T, line string) *job {
	t.Helper()
	needEmulation(t)
	testkit.NeedTools(t, "util-linux", "unshare")
	return command(t, "unshare", "--map-root-user", "--mount", "sh", "-ec", line)
}

func TestAFullDiskIsAnErrorAndNoSummary(t *testing.T) {
	t.Parallel()
	for _, line := range []string{"run paper", "run android --playout", "sim churn"} {
		j := confined(t, `mkdir small; mount -t tmpfs -o size=300k tmpfs small
			$D2DLAB `+line+` --out small/out --json || status=$?; test ! -e small/out/summary.json || cat small/out/summary.json; exit $status`).exits(1)
		assert.Contains(t, j.stderr.String(), "no space left on device", line)
		assert.NotContains(t, j.stdout.String(), `"complete": true`, line)
	}
}

func TestWhatAMachineLacksIsNamedWithItsFix(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"doctor", "run"} {
		j := confined(t, "echo 0 > /proc/sys/user/max_net_namespaces; $D2DLAB "+name).exits(1)
		assert.Contains(t, j.stderr.String(), "sysctl user.max_net_namespaces")
	}
	assert.Contains(t, confined(t, "ulimit -n 100; $D2DLAB run stadium").exits(1).stderr.String(), "ulimit -Hn 280")
	assert.Contains(t, confined(t,
		"ulimit -n 100; $D2DLAB doctor; $D2DLAB run --frames 2 --set clusters=19").exits(0).stdout.String(), "76 devices, for want of file descriptors")
	j := d2dlab(t, "run", "--frames", "2", "--set", "b2d.link=netem", "--set", "d2d.loss=1%")
	if netem := needEmulation(t).Checks[1]; netem.OK {
		j.exits(0)
	} else {
		assert.Contains(t, j.exits(1).stderr.String(), "modprobe")
	}
}

func TestEachDeviceIsASmallProcessInItsOwnNamespace(t *testing.T) {
	needEmulation(t)
	j := endless(t).start().underWay()
	spaces := map[string]bool{}
	for n := 1; n <= 8; n++ {
		proc := fmt.Sprint("/proc/", j.device(n))
		space, err := os.Readlink(proc + "/ns/net")
		require.NoError(t, err)
		spaces[space] = true
		kilobytes, _ := strconv.Atoi(string(regexp.MustCompile(`RssAnon:\s+(\d+)`).FindSubmatch(testkit.ReadFile(t,
			proc+"/status"))[1]))
		assert.Less(t, kilobytes, 1500, "deviceproc must take over before costly packages initialise")
	}
	assert.Len(t, spaces, 8)
	require.NoError(t, j.Process.Signal(os.Interrupt))
	j.exits(130)
}
