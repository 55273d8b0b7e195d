package testbed_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/testbed"
)

func save(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAWeakPhoneShowsInItsGroup(t *testing.T) {
	t.Parallel()
	s := load(t, "android", "groups=[{name: edge, devices: [4], b2d: {loss: 60%}}]")
	groups := simulate(t, s).Groups
	require.Len(t, groups, 2)
	assert.Equal(t, []any{"others", 3, "edge", 1},
		[]any{groups[0].Group, groups[0].Devices, groups[1].Group, groups[1].Devices})
	assert.InDelta(t, 3.2, groups[0].MeanB2DReceived, 0.05)
	assert.InDelta(t, 1.6, groups[1].MeanB2DReceived, 0.1)
	s, err := s.With("groups.edge.b2d.loss=0", "b2d.send=5")
	require.NoError(t, err)
	assert.Equal(t, 5., simulate(t, s).Groups[1].MeanB2DReceived, "a group follows b2d where it says nothing")
}

func TestAutoSendsEachClusterTheFewestThatMeetTheTarget(t *testing.T) {
	t.Parallel()
	sizes := simulate(t, load(t, "android", "devices=[1, 2, 4, 8]", "b2d.send=auto")).ClusterSizes
	require.Len(t, sizes, 4)
	for _, c := range sizes {
		assert.InDelta(t, 16/c.Size, 10*(1-c.B2DSavings), 1e-9)
		assert.InDelta(t, 0.973, c.DeliveryRatio, binomialBound(0.973, 2000))
	}
}

func TestTwoWaysToWriteOneCrowdGiveOnePrice(t *testing.T) {
	t.Parallel()
	four := simulate(t, load(t, "android", "frames=200"))
	for _, same := range [][]string{
		{"devices=2", "churn.events=[{frame: 1, join: 1}, {frame: 1, join: 1}]"}, {"devices=[4]"},
		{"b2d.loss=90%", "groups=[{name: a, devices: [1], b2d: {loss: 20%}}, {name: b, share: 75%, b2d: {loss: 20%}}]"},
	} {
		other := simulate(t, load(t, "android", append(same, "frames=200")...))
		assert.Equal(t, four.Digest, other.Digest)
		assert.InEpsilon(t, *four.MeanTransfer, *other.MeanTransfer, 1e-9, same)
		assert.Empty(t, other.Warnings)
	}
	pair := simulate(t, load(t, "android", "frames=200", "devices=2", "b2d.send=8"))
	mixed := simulate(t, load(t, "android", "frames=200", "devices=[2, 1]", "b2d.send=8"))
	assert.InEpsilon(t, *pair.MeanTransfer*2/3, *mixed.MeanTransfer, 1e-9,
		"the pair is priced as a pair, and the lone device gets nothing")
}

func TestAFolderNeedsNoFileFromOutside(t *testing.T) {
	t.Parallel()
	bus, tram := save(t, "bus, 57.csv", "0.2,Mbits/sec\n0,bits/sec\n3,Mbits/sec\n"), save(t, "tram", "0\n0\n40\n90\n")
	video := save(t, "video", fmt.Sprintf("%90000d", 1))
	walk := save(t, "walk", "0 a 0 0\n9 a 90 0\n0 b 50 0\n9 b 50 0\n2 =c 40 9\n6 =c 45 0\n")
	links := []string{
		relay, "frames=20", "warmup=3", "b2d={send: auto, trace: ['" + bus + "', '" + tram + "']}",
		"stream={rate: 100kbit, source: '" + video + "'}",
		"groups=[{name: 'edge, far', devices: [2], b2d: {loss: 60%, send: 6, rate: 1mbit}}, {name: tram, share: 30%, b2d: {trace: '" + tram + "', trace_start: 20ms, delay: 50ms}}]",
	}
	summaries := map[string]any{}
	for _, crowd := range [][]string{
		{"devices=[1, 3]", "churn={arrivals: 2/s, stay: 0.8, mobility: shuffle, events: [{frame: 4, kill: 1}, {frame: 5, join: 2}, {frame: 6, outage: 2, frames: 2}]}"},
		{"churn.trace=" + walk, "d2d={loss: 5%, rate: 24mbit, range: 45m, radio: {fading: rayleigh}}"},
	} {
		s, dir := load(t, "android", append(links, crowd...)...), t.TempDir()
		summary := emulate(t, s, testbed.Options{Dir: dir + "/first", InProcess: true})
		require.Equal(t, figures(simulate(t, s)), figures(summary))
		require.NoError(t, os.Rename(dir+"/first", dir+"/moved"))
		summaries[dir+"/moved"] = figures(summary)
		assert.Equal(t, "edge, far", testkit.Find(t, testkit.ReadCSV(t, dir+"/moved/devices.csv"), "device", "2")["group"])
	}
	for _, path := range []string{bus, tram, video, walk} {
		require.NoError(t, os.Remove(path))
	}
	for dir, want := range summaries {
		again, err := testbed.Analyze(t.Context(), dir, testbed.Options{Dir: dir + "-again"})
		require.NoError(t, err)
		assert.Equal(t, want, figures(again))
	}
}

func TestBothEnginesAgreeOnThePlaza(t *testing.T) {
	t.Parallel()
	s := load(t, "plaza", relay, "frames=40", "churn.trace_start=70s")
	summary := emulate(t, s, testbed.Options{InProcess: true})
	assert.Equal(t, figures(simulate(t, s)), figures(summary))
	assert.Greater(t, len(summary.ClusterSizes), 3)
	assert.Equal(t, summary.ClusterSizes[0].Share, summary.ShareAlone)
}

func TestDeliveryOverADistanceIsTheRadios(t *testing.T) {
	t.Parallel()
	const metres = 45
	pair := save(t, "pair", fmt.Sprintf("0 a 0 0\n999 a 0 0\n0 b %d 0\n999 b %[1]d 0\n", metres))
	s := emulate(t, load(t, "android", "frames=100", "churn.trace="+pair, "d2d={range: 99m, radio: {fading: rayleigh}}"),
		testbed.Options{})
	want := math.Exp(-math.Pow(10, (-82-16.02+46.68+30*math.Log10(metres))/10))
	assert.InDelta(t, want, 1-s.Fidelity.D2DLoss, binomialBound(want, float64(s.D2DSent)))
}

// The capture of so many starts new sections, and later devices get the addresses of earlier ones.
func TestACrowdThatPassesThroughIsMeasuredWhole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := load(t, "android", relay, "frames=110", "devices=0", "churn={arrivals: 6/s, stay: 0.3}")
	summary := emulate(t, s, testbed.Options{Dir: dir})
	assert.Equal(t, simulate(t, s).Digest, summary.Digest)
	assert.Greater(t, summary.Devices, 300)
	assert.Len(t, testkit.ReadCSV(t, dir+"/devices.csv"), summary.Devices)
	assert.Greater(t, bytes.Count(testkit.ReadFile(t, dir+"/capture.pcapng"), []byte("\x4d\x3c\x2b\x1a")), 1)
}
