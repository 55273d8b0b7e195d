//go:build guest

package testbed_test

import (
	"os"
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
		s := emulate(t, load(t, "android", "frames=300", "clock="+clock), testbed.Options{})
		t.Logf("%s: delivery %.4f against %.4f simulated, B2D loss %.4f, digest %.12s", clock, s.DeliveryRatio, want, s.Fidelity.B2DLoss, s.Digest)
		assert.Equal(t, "netem", s.Link, "auto takes netem")
		assert.InDelta(t, want, s.DeliveryRatio, binomialBound(want, 300))
		assert.InDelta(t, 0.2, s.Fidelity.B2DLoss, binomialBound(0.2, 4800))
		assert.Equal(t, 0.6, s.B2DSavings)
		assert.Zero(t, s.Fidelity.StrayPackets)
		digests = append(digests, s.Digest)
	}
	assert.Equal(t, digests[0], digests[1])
}

func TestSeededNetemRepeatsWithEveryFeatureOn(t *testing.T) {
	s := load(t, "demo", "frames=40", "b2d={burst: 2, delay: 300ms, jitter: 250ms}", "d2d={loss: 10%, recode: true, collision_window: 300us}", allEvents)
	first := emulate(t, s, testbed.Options{})
	assert.Empty(t, first.Fidelity.Warnings)
	assert.Equal(t, first.Digest, emulate(t, s, testbed.Options{}).Digest)
	assert.NotEqual(t, first.Digest, simulate(t, s).Digest, "netem draws its own losses")
}

// Stock kernels allow 1,024 dynamic neighbours in all. A run that works with none works with any number of devices.
func TestNetemRunsNeedNoDynamicNeighbours(t *testing.T) {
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
