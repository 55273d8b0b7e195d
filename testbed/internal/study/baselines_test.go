package study

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func baselines(t *testing.T, batch Batch, settings ...string) *results.Baselines {
	t.Helper()
	s, err := scenarios.Load("android", settings...)
	require.NoError(t, err)
	batch.Engine = run.Sim
	found, err := Baselines(t.Context(), s, batch)
	require.NoError(t, err)
	return found
}

func TestFourPhonesAtTwentyPercentLoss(t *testing.T) {
	dir := t.TempDir()
	found := baselines(t, Batch{Seeds: 6, Dir: dir}, "b2d.cell=10mbit", "frames=800")
	rows := testkit.ReadCSV(t, dir+"/baselines.csv")
	for name, send := range map[string]float64{
		"scenario": 4, "alone": 16, "uncoded": 9, "binary": 5, "coded": 4, "retransmit": 12.5, "multicast": 4,
		"sharing_retransmit": 3.125,
	} {
		scheme := found.Schemes[name]
		assert.Equal(t, send, *scheme.Send, name)
		assert.Equal(t, send, testkit.Find(t, rows, "scheme", name).Number("send"))
		assert.Equal(t, strings.HasSuffix(name, "retransmit") || name == "multicast", scheme.Computed)
		assert.InDelta(t, 1-send/scheme.DeliveryRatio/(16/0.9731), *scheme.SharingGain, 2e-3, name)
		assert.Equal(t, send, *scheme.SendAtLeast, name)
		if name != "multicast" {
			assert.Equal(t, int(393/send), *scheme.Viewers, name)
		}
	}
	assert.True(t, found.Schemes["multicast"].AnyNumber)
	saved, err := results.ReadBaselines(dir)
	require.NoError(t, err)
	assert.Equal(t, found, saved)
	assert.Regexp(t, `\b4 \D+coded\D+9\b`, report.OfBaselines(found).Verdict)
	assert.Regexp(t, `10 Mbit/s\D+240 kbit/s\D+4\D+20%`, report.OfBaselines(found).Verdict)
	assert.FileExists(t, dir+"/plots/baselines.svg")
}

func TestASchemeThatCannotMeetTheTargetSaysWhy(t *testing.T) {
	found := baselines(t, Batch{Seeds: 2}, "frames=50", "b2d.rate=110kbit", "b2d.loss=0", "b2d.cell=10mbit")
	for name, meets := range map[string]bool{"coded": true, "alone": false, "retransmit": false, "multicast": false} {
		scheme := found.Schemes[name]
		assert.Equal(t, meets, scheme.Send != nil, name)
		assert.Equal(t, meets, scheme.Reason == "", name)
		assert.Equal(t, meets, scheme.Viewers != nil, name)
	}
}

func TestGroupsShowWhoPays(t *testing.T) {
	found := baselines(t, Batch{Seeds: 3}, "frames=60", "b2d.loss=0", "d2d.allocator=none",
		"groups=[{name: strong, devices: [1], b2d: {send: 1}}, {name: cut, devices: [2, 3, 4], b2d: {send: 1, loss: 100%}}]")
	strong := found.Schemes["coded"].Groups[0]
	assert.Equal(t, "strong", strong.Group)
	assert.Equal(t, 10., strong.B2DPerBlock, "it has to fetch the whole block for the others")
	assert.InDelta(t, 10, strong.Broadcasts, 0.1)
	assert.InDelta(t, 0, *strong.SharingGain, 0.01)
	assert.Equal(t, 0.25, found.Schemes["retransmit"].DeliveryRatio)
	assert.Contains(t, strings.Join(found.Notes, " "), "allocator central")
}
