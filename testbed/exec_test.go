//go:build linux

package testbed_test

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
)

// privateKernel holds the overrides that take these tests to the virtual clock, while they are there.
var privateKernel []string

// punctual reports whether the machine's load cannot disturb the clock.
func punctual() bool { return testkit.InGuest() || privateKernel != nil }

// parallelUnlessVirtual keeps a test in its turn while privateKernel is set, since that is soon set to something else.
func parallelUnlessVirtual(t *testing.T) {
	t.Helper()
	if privateKernel == nil {
		t.Parallel()
	}
}

// quickPing is soon done on either clock. ping spins through a wait of under 10 ms, which is slow on the virtual one.
func quickPing() string {
	if privateKernel != nil {
		return "ping -q -i 0.1"
	}
	return "$(which ping) -q -i 0.004"
}

// execute has one device, unless the overrides say otherwise.
func execute(t *testing.T, server, device string, overrides ...string) []results.Host {
	t.Helper()
	s := load(t, "android", slices.Concat([]string{"devices=1", "b2d.loss=0", "frames=120"}, overrides, privateKernel)...)
	found, err := testbed.Exec(t.Context(), s, testbed.ExecOptions{Server: server, Device: device})
	if errors.Is(err, testbed.ErrUnavailable) {
		testkit.Skip(t, err.Error())
	}
	require.NoError(t, err)
	return found.Hosts
}

func numbersIn(t *testing.T, text, pattern string) (numbers []float64) {
	t.Helper()
	for _, found := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		n, err := strconv.ParseFloat(found[1], 64)
		require.NoError(t, err)
		numbers = append(numbers, n)
	}
	require.NotEmpty(t, numbers, text)
	return numbers
}

// On the machine's own clock, load can make a link slower, but never faster.
func TestExecPingSeesTheLossAndTheDelay(t *testing.T) {
	parallelUnlessVirtual(t)
	testkit.NeedTools(t, "iputils-ping", "ping")
	out := execute(t, "", quickPing()+" -c 400 -W 1 $D2DLAB_SERVER", "b2d.loss=20%",
		"b2d.delay=30ms")[1].Output
	assert.InDelta(t, 0.8, numbersIn(t, out, `(\d+) received`)[0]/400, binomialBound(0.8, 400))
	least, mean := numbersIn(t, out, `= ([\d.]+)/`)[0], numbersIn(t, out, `= [\d.]+/([\d.]+)/`)[0]
	assert.GreaterOrEqual(t, least, 30.0)
	if t.Log(out); punctual() {
		assert.Less(t, mean, 31.0)
	}
}

func TestExecIperfSeesTheRateAndFollowsATrace(t *testing.T) {
	parallelUnlessVirtual(t)
	testkit.NeedTools(t, "iperf3", "iperf3")
	trace := filepath.Join(t.TempDir(), "steps.csv")
	require.NoError(t, os.WriteFile(trace, []byte("time_s,mbps\n0,1\n3,3\n100,3\n"), 0o600))
	for want, overrides := range map[[2]float64][]string{
		{2000, 2000}: {"b2d.rate=2mbit"}, {1000, 3000}: {"b2d.trace=" + trace, "b2d.trace_start=0s"},
	} {
		// At its end iperf3 spins until the queue has emptied, which is slow on the virtual clock.
		overrides = append(overrides, "b2d.queue=4")
		out := execute(t, "iperf3 -s", "iperf3 -c $D2DLAB_SERVER -R -u -b 3.2M -l 1458 -t 5 -f k", overrides...)[1].Output
		rates := numbersIn(t, out, `([\d.]+) Kbits/sec`)
		if t.Log(out); punctual() {
			// iperf3 counts 1,458 bytes of each frame's 1,500.
			assert.InEpsilon(t, want[0]*0.972, rates[1], 0.02)
			assert.InEpsilon(t, want[1]*0.972, rates[4], 0.02)
		}
		assert.Less(t, rates[len(rates)-1], want[1])
	}
}

func TestExecBroadcastsStayInTheClusterAndFollowAMove(t *testing.T) {
	// Each counts device 1's broadcasts by the bytes that it receives.
	const shout = `[ $D2DLAB_DEVICE != 1 ] || ping -b -q -c 30 -i 0.1 -W 0.1 -s 972 $D2DLAB_BROADCAST; sleep 0.1`
	testkit.NeedTools(t, "iputils-ping", "ping")
	hosts := execute(t, "", shout, "devices=[2,1,1]", "churn.events=[{frame: 4, move: 1, to: 2}]")
	assert.Equal(t, int64(30_000), hosts[2].D2DBytes+hosts[3].D2DBytes)
	assert.Positive(t, hosts[2].D2DBytes)
	assert.Positive(t, hosts[3].D2DBytes)
	assert.Zero(t, hosts[4].D2DBytes+hosts[1].D2DBytes)
}

func TestExecAppliesGroupsOutagesAndD2DLoss(t *testing.T) {
	testkit.NeedTools(t, "iputils-ping", "ping")
	command := `case $D2DLAB_DEVICE in 1) to=10.2.0.2;; *) to=$D2DLAB_SERVER;; esac; ` + quickPing() + ` -c 300 -W 0.3 $to; sleep 0.3`
	hosts := execute(t, "", command, "devices=4", "d2d.loss=30%", "d2d.rate=6mbit",
		"groups=[{name: edge, devices: [3], b2d: {loss: 50%}}]", "churn.events=[{frame: 1, outage: 4, frames: 100}]")
	for device, want := range map[int]float64{1: 0.7 * 0.7, 2: 1, 3: 0.5, 4: 0} {
		// ping itself gives up on its last answer within milliseconds, so the answers are counted by their bytes.
		answers := hosts[device].B2DBytes / 84
		if device == 1 {
			answers = hosts[device].D2DBytes / 84
		}
		assert.InDelta(t, want, float64(answers)/300, binomialBound(want, 300), device)
	}
}

func TestExecEndsCommandsAsTheScriptSays(t *testing.T) {
	// A shell may or may not get to tell of its child's end, on standard error.
	hosts := execute(t, "", `exec 2>/dev/null; trap 'echo asked; exit 3' TERM; echo $D2DLAB_D2D; sleep 60 & wait`,
		"devices=3", "frames=5",
		"churn.events=[{frame: 3, leave: 1}, {frame: 3, kill: 2}, {frame: 2, join: 1}]")
	require.Len(t, hosts, 5)
	for i, want := range [][2]string{
		{"leave", "10.2.0.1\nasked\n"}, {"kill", "10.2.0.2\n"}, {"end", "10.2.0.3\nasked\n"}, {"end", "10.2.0.4\nasked\n"},
	} {
		assert.Equal(t, want, [2]string{hosts[i+1].Stopped, hosts[i+1].Output})
		assert.Nil(t, hosts[i+1].Exit)
	}
}

// /proc lists process 100 long before the shell that waits for it. Signalled in that order, the shell would run on.
func TestExecEndsAShellTogetherWithItsChildren(t *testing.T) {
	const command = `trap 'echo asked; exit' TERM; for i in $(seq 150); do sleep 60 & done; wait 100; [ $? != 127 ] || wait; echo outlived`
	for event, asked := range map[string]bool{"leave": true, "kill": false} {
		t.Run(event, func(t *testing.T) {
			t.Parallel()
			output := execute(t, "", command, "frames=6", "churn.events=[{frame: 5, "+event+": 1}]")[1].Output
			assert.Equal(t, asked, strings.Contains(output, "asked"), output)
			assert.NotContains(t, output, "outlived")
		})
	}
}

// The back end is netem in the guest. A group has the uplink, so that the other device shows that it has none.
func TestExecPingSeesTheUplink(t *testing.T) {
	testkit.NeedTools(t, "iputils-ping", "ping")
	hosts := execute(t, "", quickPing()+" -c 400 -W 1 server", backEnd(), "devices=2",
		"groups=[{name: weak, devices: [1], b2d: {uplink: {loss: 30%, delay: 40ms}}}]")
	t.Log(hosts[1].Output)
	assert.InDelta(t, 0.7, float64(hosts[0].B2DBytes/84-400)/400, binomialBound(0.7, 400))
	assert.Equal(t, hosts[0].B2DBytes, hosts[1].B2DBytes+hosts[2].B2DBytes, "all that reaches the server is answered")
	assert.Zero(t, hosts[1].UplinkDropped, "a random loss is no overflow")
	assert.GreaterOrEqual(t, numbersIn(t, hosts[1].Output, `= ([\d.]+)/`)[0], 40.0)
	assert.Less(t, numbersIn(t, hosts[2].Output, `= ([\d.]+)/`)[0], 40.0)
	if punctual() {
		assert.Less(t, numbersIn(t, hosts[1].Output, `= [\d.]+/([\d.]+)/`)[0], 41.0)
	}
}

func TestExecIperfSeesTheUplinksRateAndItsQueue(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "iperf3", "iperf3")
	hosts := execute(t, "iperf3 -s -f k", "iperf3 -c server -u -b 1.2M -l 1458 -t 4", backEnd(), "b2d.uplink.rate=1mbit", "b2d.queue=20")
	t.Log(hosts[0].Output)
	rates := numbersIn(t, hosts[0].Output, `([\d.]+) Kbits/sec`)
	assert.Less(t, rates[len(rates)-1], 1000.0)
	assert.Positive(t, hosts[1].UplinkDropped)
	if punctual() {
		// iperf3 counts 1,458 bytes of each frame's 1,500, and each of the 20 frames takes 12 ms.
		assert.InEpsilon(t, 972, rates[2], 0.02)
		assert.InDelta(t, 0.235, hosts[1].LongestWaitSeconds, 0.015)
	}
}

func TestExecPingBurstShowsWhatAQueueHoldsAndDrops(t *testing.T) {
	testkit.NeedTools(t, "iputils-ping", "ping")
	// The answers to 60 requests come at once, and each takes a tenth of a second.
	const burst = "for n in $(seq 20); do $(which ping) -q -l 3 -c 3 -s 1208 -W 1 server & done; wait; sleep 1"
	device := execute(t, "", burst, backEnd(), "b2d={rate: 100kbit, queue: 5, loss: 30%}")[1]
	arrived := device.B2DBytes / 1236
	t.Logf("%d arrived, and %d were dropped", arrived, device.B2DDropped)
	assert.GreaterOrEqual(t, arrived, int64(5))
	assert.Positive(t, device.B2DDropped)
	assert.InDelta(t, 0.7, float64(arrived+device.B2DDropped)/60, 0.2, "the rest is lost at random")
	assert.InDelta(t, 0.4, device.LongestWaitSeconds, 0.11)
}

func TestExecHostsKnowTheirNamesAndInterfaces(t *testing.T) {
	testkit.NeedTools(t, "iputils-ping", "ping")
	machines, name := testkit.ReadFile(t, "/etc/hosts"), testkit.ReadFile(t, "/proc/sys/kernel/hostname")
	const command = `uname -n; echo $(ls /sys/class/net); for to in server device-1 localhost; do ` +
		`$(which ping) -n -c 1 $to | grep -o 'from [0-9.]*'; done; sleep 1`
	hosts := execute(t, "uname -n; ls /sys/class/net", command, "devices=2", "churn.events=[{frame: 2, join: 1}]")
	assert.Equal(t, "server\nb2d\nlo\n", hosts[0].Output)
	for _, h := range hosts[1:] {
		assert.Equal(t, h.Name+"\nb2d d2d lo\nfrom 10.0.0.1\nfrom 10.2.0.1\nfrom 127.0.0.1\n", h.Output)
	}
	assert.Equal(t, machines, testkit.ReadFile(t, "/etc/hosts"))
	assert.Equal(t, name, testkit.ReadFile(t, "/proc/sys/kernel/hostname"))
}

func TestExecNamesFollowAddressesThatAreUsedAgain(t *testing.T) {
	const command = `[ "$(getent hosts $(uname -n) | xargs)" = "$D2DLAB_D2D $(uname -n)" ] && [ "$(getent hosts $D2DLAB_D2D | wc -w)" = 2 ]`
	hosts := execute(t, "", command, "churn={arrivals: 6/s, stay: 0}", "frames=8")
	assert.Greater(t, len(hosts), 15)
}

func TestExecGivesAMissedBoundAsAnError(t *testing.T) {
	execute(t, "", "true", "expect={seconds: {max: 60}, unfinished: {max: 0}}")
	found, err := testbed.Exec(t.Context(), load(t, "paper", "frames=1", "expect.unfinished.max=3"), testbed.ExecOptions{Device: "sleep 60"})
	require.ErrorIs(t, err, testbed.ErrMissed)
	assert.Equal(t, 4, found.Unfinished)
}
