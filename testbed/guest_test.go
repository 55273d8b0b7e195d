//go:build guest

package testbed_test

import (
	"bytes"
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
	"github.com/d2dlab/d2dlab/testbed"
)

func TestAndroidOnNetemAgreesWithSim(t *testing.T) {
	want := simulate(t, load(t, "android", "clusters=5")).DeliveryRatio
	var digests []string
	for _, clock := range []string{"lockstep", "lockstep", "real"} {
		s := emulate(t, load(t, "android", "frames=150", "clock="+clock), testbed.Options{})
		t.Logf("%s: delivery %.4f against %.4f simulated, B2D loss %.4f, digest %.12s",
			clock, s.DeliveryRatio, want, s.Fidelity.B2DLoss, s.Digest)
		assert.Equal(t, "netem", s.Link, "auto takes netem")
		assert.InDelta(t, want, s.DeliveryRatio, binomialBound(want, 150))
		assert.InDelta(t, 0.2, s.Fidelity.B2DLoss, binomialBound(0.2, 2400))
		assert.Equal(t, 0.6, s.B2DSavings)
		assert.Zero(t, s.Fidelity.StrayPackets)
		digests = append(digests, s.Digest)
	}
	assert.Equal(t, digests[0], digests[1])
}

func TestSeededNetemRepeatsWithEveryFeatureOn(t *testing.T) {
	s := load(t, "demo", "frames=40", "b2d={link: netem, burst: 2, delay: 300ms, jitter: 250ms}",
		"d2d={loss: 10%, recode: true, collision_window: 300us}", allEvents)
	first := emulate(t, s, testbed.Options{})
	assert.Len(t, first.Fidelity.Warnings, 1, "only of netem's bias in so short a run")
	assert.Equal(t, first.Digest, emulate(t, s, testbed.Options{}).Digest)
	assert.NotEqual(t, first.Digest, simulate(t, s).Digest, "netem draws its own losses")
}

// Stock kernels allow 1,024 dynamic neighbours in all. A run that works with none works with any number of devices.
func TestAsRootNetemRunsNeedNoDynamicNeighbours(t *testing.T) {
	require.True(t, testkit.InGuest(), "this changes the machine's settings")
	const limit = "/proc/sys/net/ipv4/neigh/default/gc_thresh3"
	stock := testkit.ReadFile(t, limit)
	require.NoError(t, os.WriteFile(limit, []byte("0"), 0))
	defer func() { require.NoError(t, os.WriteFile(limit, stock, 0)) }()
	for _, clock := range []string{"clock=lockstep", "clock=real"} {
		s := load(t, "churn", clock, "frames=4", "clusters=3", "d2d.allocator=central")
		assert.Equal(t, simulate(t, s).Digest, emulate(t, s, testbed.Options{}).Digest)
	}
}

// These reports are more than an ordinary user's socket holds.
func TestStockSocketsLoseNoReportsOfALargeCrowd(t *testing.T) {
	require.Equal(t, "212992\n", string(testkit.ReadFile(t, "/proc/sys/net/core/rmem_max")))
	s := load(t, "paper", "frames=1", "clock=real", "stream.frame=4s", "clusters=80",
		"stream.chunk_bytes=100", "churn.stay=1")
	assert.Equal(t, simulate(t, s).Digest, emulate(t, s, testbed.Options{}).Digest)
}

func TestStockSocketsThatOverflowInADeviceFailTheRun(t *testing.T) {
	// netem lets all these go at once.
	s := load(t, "android", "frames=2", "clock=real", "devices=1",
		"b2d={send: 40, loss: 0, delay: 300ms}", "stream.chunk_bytes=60000")
	_, err := tryEmulating(t, s, testbed.Options{})
	if os.Geteuid() == 0 {
		assert.NoError(t, err)
	} else {
		assert.ErrorContains(t, err, "overflowed and dropped")
	}
}

func TestStockHugePagesDoNotSwellADevice(t *testing.T) {
	require.Contains(t, string(testkit.ReadFile(t, "/sys/kernel/mm/transparent_hugepage/enabled")), "[always]")
	var sizes []int
	emulate(t, load(t, "android", "frames=5", "clock=real"), testbed.Options{Progress: func(done, _ int) {
		names, _ := filepath.Glob("/proc/[0-9]*/cmdline")
		for _, path := range names {
			if name, _ := os.ReadFile(path); done == 1 && bytes.HasPrefix(name, []byte("d2dlab-device-")) {
				status, _ := os.ReadFile(filepath.Dir(path) + "/status")
				kilobytes, _ := strconv.Atoi(string(regexp.MustCompile(`RssAnon:\s+(\d+)`).FindSubmatch(status)[1]))
				sizes = append(sizes, kilobytes)
			}
		}
	}})
	require.Len(t, sizes, 4)
	t.Log("kB in each device:", sizes)
	assert.Less(t, slices.Max(sizes), 2000)
}

func TestAutoAvoidsNetemWhereItIsBiasedAndNetemWarns(t *testing.T) {
	for want, overrides := range map[string][]string{
		"between bursts": {"b2d.burst=100"},
		"earlier than":   {"clock=real", "b2d.delay=400ms", "b2d.jitter=400ms"},
	} {
		overrides = append(overrides, "frames=3")
		auto := emulate(t, load(t, "android", overrides...), testbed.Options{})
		assert.Equal(t, "relay", auto.Link)
		assert.Empty(t, auto.Fidelity.Warnings)
		forced := emulate(t, load(t, "android", append(overrides, "b2d.link=netem")...), testbed.Options{})
		assert.Contains(t, strings.Join(forced.Fidelity.Warnings, ""), want)
	}
}
