package testbed_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/kernel"
)

const virtual = "clock=virtual"

func needKernel(t *testing.T) {
	t.Helper()
	if _, err := kernel.Find(); err != nil {
		testkit.Skip(t, err.Error())
	}
}

func TestVirtualHostsAndLinksPassTheTestsOfExec(t *testing.T) {
	needKernel(t)
	defer func() { privateKernel = nil }()
	for _, link := range []string{"netem", "relay"} {
		privateKernel = []string{virtual, "b2d.link=" + link}
		for name, test := range map[string]func(*testing.T){
			"loss and delay": TestExecPingSeesTheLossAndTheDelay,
			"rate and trace": TestExecIperfSeesTheRateAndFollowsATrace,
			"uplink":         TestExecPingSeesTheUplink,
			"queue":          TestExecPingBurstShowsWhatAQueueHoldsAndDrops,
			"groups":         TestExecAppliesGroupsOutagesAndD2DLoss,
			"moves":          TestExecBroadcastsStayInTheClusterAndFollowAMove,
			"script":         TestExecEndsCommandsAsTheScriptSays,
			"names":          TestExecHostsKnowTheirNamesAndInterfaces,
			"own run":        TestExecHostsEachHaveTheirOwnRun,
			"babeld":         TestExecRunsBabeldOnLinksThatCountIPv6,
			"babeld unheard": TestExecRunsBabeldOnLinksThatLoseIPv6,
			"own qdisc":      TestExecUplinkIsOutOfAProgramsReach,
			"mischief":       TestExecOutlivesWhatAProgramDoesToItsHost,
			"hiding":         TestExecKillEndsProcessesThatHideFromTheirHost,
		} {
			t.Run(link+"/"+name, test)
		}
	}
}

// A late timer is the one thing that lockstep lacks: reading the clock takes 256 ns, which now and then decides a near tie.
func TestVirtualRunsOnTheRelayGiveTheDigestOfSimUnlessTheyWarn(t *testing.T) {
	needKernel(t)
	r, agreed := rand.New(rand.NewPCG(1, 2)), 0
	for range 24 {
		s, err := randomScenario(t, r).With(virtual)
		require.NoError(t, err)
		if got := emulate(t, s, testbed.Options{}); got.Digest == simulate(t, s).Digest {
			agreed++
		} else {
			assert.Positive(t, got.Fidelity.SharedSlots, string(s.YAML()))
		}
	}
	assert.GreaterOrEqual(t, agreed, 20)
}

func TestVirtualRunOnNetemRepeatsToTheByteAndPassesItsFidelityCheck(t *testing.T) {
	needKernel(t)
	s := load(t, "demo", virtual, "frames=40", "b2d={link: netem, loss: 20%, delay: 30ms, rate: 2mbit}", "d2d.loss=10%", allEvents)
	dirs := []string{t.TempDir(), t.TempDir()}
	for _, dir := range dirs {
		got := emulate(t, s, testbed.Options{Dir: dir})
		assert.Equal(t, []string{"virtual", "netem"}, []string{got.Clock, got.Link})
		assert.Contains(t, got.Kernel, "User-mode Linux")
		assert.InDelta(t, 0.1, got.Fidelity.D2DLoss, 0.02)
		analyzed, err := testbed.Analyze(t.Context(), dir, testbed.Options{})
		require.NoError(t, err)
		assert.Equal(t, figures(got), figures(analyzed))
	}
	assert.True(t, bytes.Equal(testkit.ReadFile(t, dirs[0]+"/capture.pcapng"), testkit.ReadFile(t, dirs[1]+"/capture.pcapng")))
}

func TestVirtualRunPlaysAFileOut(t *testing.T) {
	needKernel(t)
	content := make([]byte, 100_123)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	source, dir := filepath.Join(t.TempDir(), "song.mp3"), t.TempDir()
	require.NoError(t, os.WriteFile(source, content, 0o600))
	emulate(t, load(t, "android", virtual, "b2d.loss=0", "stream.source="+source), testbed.Options{Dir: dir, Playout: true})
	for device := 1; device <= 4; device++ {
		assert.True(t, bytes.Equal(content, testkit.ReadFile(t, fmt.Sprint(dir, "/playout/device-", device, ".mp3"))))
	}
	assert.NoDirExists(t, dir+"/written")
}

// Each host's command is started from a thread of the harness, and must inherit nothing that sets it apart.
func TestVirtualHostsAllHaveTheUsualPriorityAndTimers(t *testing.T) {
	needKernel(t)
	for _, h := range execute(t, "", `cut -d ' ' -f 41 /proc/self/stat; cat /proc/self/timerslack_ns`, virtual, "devices=12")[1:] {
		assert.Equal(t, "0\n50000\n", h.Output, h.Name)
	}
}

func TestVirtualGuestHasNoWayOut(t *testing.T) {
	needKernel(t)
	// The harness is the first process that a host sees, and has the namespace around all others.
	output := execute(t, "", `echo $(tail -n +3 /proc/1/net/dev | cut -d : -f 1); ls /dev/tty[1-4] 2>/dev/null | wc -l`, virtual)[1].Output
	assert.Equal(t, "lo\n0\n", output)
}

func TestVirtualSpinnerEndsTheRunAndLeavesItsLastWords(t *testing.T) {
	needKernel(t)
	dir := t.TempDir()
	_, err := testbed.Exec(t.Context(), load(t, "android", virtual, "devices=1"), testbed.ExecOptions{
		Device: "sleep 1; echo last words; while :; do :; done", Dir: dir, MaxStall: 8 * time.Second,
	})
	assert.ErrorContains(t, err, "stood still for 8s")
	assert.Equal(t, "last words", strings.TrimSpace(string(testkit.ReadFile(t, dir+"/logs/device-1.log"))))
}

// TCP fills the queue of whichever direction it goes in, in bundles if it may.
func TestVirtualBackEndsConformInBothDirectionsUnderTCP(t *testing.T) {
	needKernel(t)
	testkit.NeedTools(t, "iperf3", "iperf3")
	for direction, way := range map[string]struct{ flag, key string }{"down": {"-R", "b2d"}, "up": {"", "b2d.uplink"}} {
		for _, backEnd := range []string{"netem", "relay"} {
			t.Run(direction+" on "+backEnd, func(t *testing.T) {
				t.Parallel()
				const seconds, bitsPerSecond, queue, fullFrame, payload = 12, 4e6, 20, 1514, 1448
				transfer := func(loss string) (results.Host, iperfReport) {
					device := execute(t, "iperf3 -s", fmt.Sprint("iperf3 -C cubic -i 0 -f k -c server -t ", seconds, " ", way.flag),
						virtual, "b2d.link="+backEnd, fmt.Sprint("b2d.queue=", queue), way.key+".rate=4mbit", way.key+".loss="+loss)[1]
					return device, iperfReport{
						bitsPerSecond: 1000 * numbersIn(t, device.Output, `([\d.]+) Kbits/sec.*receiver`)[0],
						repeats:       numbersIn(t, device.Output, `(\d+) +sender`)[0],
					}
				}
				device, report := transfer("0%")
				assert.InEpsilon(t, bitsPerSecond*payload/fullFrame, report.bitsPerSecond, 0.015)
				assert.InEpsilon(t, queue*fullFrame*8/bitsPerSecond, device.LongestWaitSeconds, 0.07)
				assert.InEpsilon(t, report.repeats, device.B2DDropped+device.UplinkDropped, 0.15)

				device, report = transfer("3%")
				packets := report.bitsPerSecond*seconds/8/payload + report.repeats
				lost := report.repeats - float64(device.B2DDropped+device.UplinkDropped)
				assert.InDelta(t, 0.03, lost/packets, binomialBound(0.03, packets))
			})
		}
	}
}

// iperfReport is the rate at which data arrived, and the packets that TCP sent again.
type iperfReport struct{ bitsPerSecond, repeats float64 }

// Each link that is removed leaves its way back to a newcomer.
func TestVirtualUplinksKeepTheirImpairmentAsDevicesComeAndGo(t *testing.T) {
	needKernel(t)
	testkit.NeedTools(t, "iputils-ping", "ping")
	hosts := execute(t, "", "ping -c 1 server; sleep 60", virtual, "b2d.link=netem", "b2d.uplink.delay=40ms",
		"groups=[{name: far, share: 50%, b2d: {uplink: {delay: 90ms}}}]", "churn={arrivals: 2/s, stay: 0.5}", "frames=30")
	delays := map[float64]int{}
	for _, h := range hosts[1:] {
		delays[math.Round(numbersIn(t, h.Output, `time=([\d.]+)`)[0])]++
	}
	assert.Equal(t, []float64{40, 90}, slices.Sorted(maps.Keys(delays)))
	assert.Greater(t, min(delays[40], delays[90]), 5)
}
