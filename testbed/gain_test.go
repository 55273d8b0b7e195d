package testbed_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheSharingGainIsThatOfASeparateCalculation(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		devices, loss, send   int
		alone, delivery, gain float64
	}{
		{4, 0, 3, 10, 0.996, 0.701},
		{4, 20, 4, 16, 0.973, 0.750},
		{8, 20, 2, 16, 0.973, 0.875},
		{2, 40, 12, 23, 0.965, 0.485},
	} {
		s := simulate(t, load(t, "android", "d2d.slots=24", fmt.Sprint("devices=", c.devices),
			fmt.Sprintf("b2d={loss: %d%%, send: %d}", c.loss, c.send)))
		assert.Equal(t, c.alone, s.Alone.MeanB2DSent)
		assert.InDelta(t, c.delivery, s.Alone.DeliveryRatio, 0.0005)
		assert.InDelta(t, c.gain, *s.SharingGain, 0.01)
		assert.InDelta(t, 1-float64(c.send)/10, s.B2DSavings, 1e-12, "the paper's figure stays")
		assert.False(t, s.Alone.Estimated)
	}
}

func TestWithoutSharingNothingIsGained(t *testing.T) {
	t.Parallel()
	tunnel := t.TempDir() + "/tunnel.csv"
	require.NoError(t, os.WriteFile(tunnel, []byte("time_s,mbps\n0,0.01\n20,2\n600,2\n"), 0o600))
	for name, c := range map[string]struct {
		scenario  string
		overrides []string
		estimated bool
	}{
		"constant links":         {"android", nil, false},
		"bursts and late chunks": {"android", []string{"b2d={burst: 4, delay: 400ms, jitter: 200ms}"}, true},
		"outages and kills": {
			"android", []string{"churn.events=[{frame: 9, outage: 1, frames: 900}, {frame: 50, kill: 2}]"}, false,
		},
		"arrivals":                 {"festival", []string{"frames=200", "warmup=50"}, false},
		"movement":                 {"plaza", nil, false},
		"groups on recorded links": {"commute", []string{"groups.edge.b2d.send=auto", "warmup=100"}, true},
		"a run that is half tunnel": {
			"android", []string{"b2d.trace=" + tunnel, "b2d.trace_start=0s", "frames=160", "devices=16"}, true,
		},
	} {
		s := simulate(t, load(t, c.scenario, append(c.overrides, "d2d.allocator=none", "b2d.send=auto")...))
		assert.InDelta(t, 0, *s.SharingGain, 0.01, name)
		assert.Equal(t, c.estimated, s.Alone.Estimated, name)
		assert.False(t, s.Viability.Viable, name)
		for _, g := range s.Groups {
			// A small group that misses the target by bad luck is set against lone devices with the usual luck.
			assert.InDelta(t, -0.02, *g.SharingGain, 0.02+1e-9, name)
		}
	}
}

func TestThereIsNoGainWhereNothingIsDecoded(t *testing.T) {
	t.Parallel()
	assert.Nil(t, simulate(t, load(t, "android", "frames=20", "d2d.allocator=none")).SharingGain)

	slow := simulate(t, load(t, "android", "frames=200", "b2d={rate: 140kbit, loss: 0}"))
	assert.Equal(t, 1., slow.DeliveryRatio)
	assert.Nil(t, slow.SharingGain, "the link carries five chunks of ten")
	assert.True(t, slow.Viability.Viable)
}

func TestMoneyGoesByWhatLoneDevicesWouldBeSent(t *testing.T) {
	t.Parallel()
	couple := simulate(t, load(t, "android", "devices=2", "b2d={loss: 40%, send: 12}", "d2d.slots=22", "churn.stay=0.98"))
	require.True(t, *couple.Settled)
	const centsPerChunk, lifetime = 1500 * 10 * 100 / 1e9, 50
	assert.InEpsilon(t, 23*centsPerChunk*lifetime, couple.Viability.B2DOnlyCents, 1e-9)
	assert.InEpsilon(t, 11*centsPerChunk*lifetime, couple.Viability.SavedCents, 1e-9)
	assert.True(t, couple.Viability.Viable)

	lossless := simulate(t, load(t, "churn", "frames=100"))
	assert.InEpsilon(t, lossless.B2DSavings*10*centsPerChunk*lifetime, lossless.Viability.SavedCents, 1e-9)
}

func TestNothingIsViableThatStarvesAGroup(t *testing.T) {
	t.Parallel()
	s := simulate(t, load(t, "android", "frames=300", "clusters=10", "b2d.send=5",
		"groups=[{name: edge, devices: [1, 2, 3, 4], b2d: {loss: 50%}}]"))
	require.Greater(t, s.DeliveryRatio, s.Target)
	require.Less(t, s.Viability.SubsidyCents, s.Viability.SavedCents)
	assert.False(t, s.Viability.Viable)
}
