//go:build linux

package testbed_test

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
)

// execute has one device, unless the overrides say otherwise.
func execute(t *testing.T, server, device string, overrides ...string) []results.Host {
	t.Helper()
	s := load(t, "android", append([]string{"devices=1", "b2d.loss=0", "frames=120"}, overrides...)...)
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

// Outside the guest, load can make a link slower, but never faster.
func TestExecPingSeesTheLossAndTheDelay(t *testing.T) {
	testkit.NeedTools(t, "iputils-ping", "ping")
	out := execute(t, "", "$(which ping) -q -c 400 -i 0.004 -W 1 $D2DLAB_SERVER", "b2d.loss=20%",
		"b2d.delay=30ms")[1].Output
	assert.InDelta(t, 0.8, numbersIn(t, out, `(\d+) received`)[0]/400, binomialBound(0.8, 400))
	least, mean := numbersIn(t, out, `= ([\d.]+)/`)[0], numbersIn(t, out, `= [\d.]+/([\d.]+)/`)[0]
	assert.GreaterOrEqual(t, least, 30.0)
	if t.Log(out); testkit.InGuest() {
		assert.Less(t, mean, 31.0)
	}
}

func TestExecIperfSeesTheRateAndFollowsATrace(t *testing.T) {
	testkit.NeedTools(t, "iperf3", "iperf3")
	trace := filepath.Join(t.TempDir(), "steps.csv")
	require.NoError(t, os.WriteFile(trace, []byte("time_s,mbps\n0,1\n3,3\n100,3\n"), 0o600))
	for want, overrides := range map[[2]float64][]string{
		{2000, 2000}: {"b2d.rate=2mbit"}, {1000, 3000}: {"b2d.trace=" + trace, "b2d.trace_start=0s"},
	} {
		out := execute(t, "iperf3 -s", "iperf3 -c $D2DLAB_SERVER -R -u -b 3.2M -l 1458 -t 5 -f k", overrides...)[1].Output
		rates := numbersIn(t, out, `([\d.]+) Kbits/sec`)
		if t.Log(out); testkit.InGuest() {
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
	const command = `case $D2DLAB_DEVICE in 1) to=10.2.0.2;; *) to=$D2DLAB_SERVER;; esac; $(which ping) -q -c 300 -i 0.004 -W 0.3 $to; sleep 0.3`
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
		output := execute(t, "", command, "frames=6", "churn.events=[{frame: 5, "+event+": 1}]")[1].Output
		assert.Equal(t, asked, strings.Contains(output, "asked"), output)
		assert.NotContains(t, output, "outlived")
	}
}
