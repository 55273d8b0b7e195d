package testbed_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/google/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed"
)

// recording is the two files that an analysis needs.
type recording struct{ scenario, capture []byte }

func record(t *testing.T, overrides ...string) (recording, *results.Summary) {
	t.Helper()
	dir := t.TempDir()
	summary := emulate(t, load(t, "android", append(overrides, "frames=30")...), testbed.Options{Dir: dir})
	return recording{testkit.ReadFile(t, dir+"/scenario.yaml"), testkit.ReadFile(t, dir+"/capture.pcapng")}, summary
}

func (r recording) analyze(t *testing.T) (*results.Summary, error) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "scenario.yaml"), r.scenario, 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "capture.pcapng"), r.capture, 0o600))
	return testbed.Analyze(t.Context(), dir, testbed.Options{})
}

// without rewrites the capture, leaving out the packets that drop picks.
func (r recording) without(t *testing.T, drop func(place string, p *wire.Packet) bool) recording {
	t.Helper()
	in, err := pcapgo.NewNgReader(bytes.NewReader(r.capture), pcapgo.DefaultNgReaderOptions)
	require.NoError(t, err)
	var rewritten bytes.Buffer
	first, _ := in.Interface(0)
	out, err := pcapgo.NewNgWriterInterface(&rewritten, first, pcapgo.DefaultNgWriterOptions)
	require.NoError(t, err)
	for added := 1; ; {
		data, info, err := in.ReadPacketData()
		if errors.Is(err, io.EOF) {
			require.NoError(t, out.Flush())
			return recording{r.scenario, rewritten.Bytes()}
		}
		require.NoError(t, err)
		for ; added < in.NInterfaces(); added++ {
			next, _ := in.Interface(added)
			_, err := out.AddInterface(next)
			require.NoError(t, err)
		}
		var p wire.Packet
		require.NoError(t, p.Parse(data[wire.FrameOverhead:]), "the capture holds no stray traffic")
		if place, _ := in.Interface(info.InterfaceIndex); !drop(place.Name, &p) {
			require.NoError(t, out.WritePacket(info, data))
		}
	}
}

func TestAnalyzeGivesTheRunsSummaryFromTwoFiles(t *testing.T) {
	t.Parallel()
	r, want := record(t, "clusters=2", "churn.mobility=shuffle", "d2d.loss=10%", "churn.stay=0.9")
	got, err := r.analyze(t)
	require.NoError(t, err)
	got.Timing = want.Timing
	assert.Equal(t, want, got)
}

func TestRemovingPacketsLowersDeliveryAndFailsTheCheck(t *testing.T) {
	t.Parallel()
	r, whole := record(t)
	same, err := r.without(t, func(string, *wire.Packet) bool { return false }).analyze(t)
	require.NoError(t, err)
	assert.Equal(t, whole.Digest, same.Digest)

	deaf, err := r.without(t, func(place string, _ *wire.Packet) bool { return place == "d2d-1" }).analyze(t)
	require.ErrorIs(t, err, testbed.ErrUntrusted)
	assert.InDelta(t, 0.75*whole.DeliveryRatio, deaf.DeliveryRatio, 1e-9)
	assert.EqualValues(t, 30, deaf.Fidelity.Disagreements)
	assert.ErrorContains(t, err, "d2d.loss is 0%, but")

	_, err = r.without(t, func(_ string,
		p *wire.Packet) bool {
		return p.Kind == wire.Status && p.Block == 9 && p.Device == 2
	}).analyze(t)
	assert.ErrorContains(t, err, "2 rows lack their device's status")

	_, err = r.without(t, func(place string, p *wire.Packet) bool { return place == "uplink" && p.Block == 3 }).analyze(t)
	assert.ErrorContains(t, err, "does not hold exactly the packets")

	holed, err := r.without(t, func(_ string, p *wire.Packet) bool { return p.Block >= 10 && p.Block < 20 }).analyze(t)
	assert.ErrorContains(t, err, "frame 10 is missing")
	assert.False(t, holed.Complete)
}

func TestAForeignCaptureGetsAClearMessage(t *testing.T) {
	t.Parallel()
	r, _ := record(t)
	for want, foreign := range map[string]recording{
		"not a pcapng file":   {r.scenario, []byte("\xd4\xc3\xb2\xa1 is how a classic pcap starts")},
		"of another scenario": {bytes.Replace(r.scenario, []byte("seed: 1"), []byte("seed: 2"), 1), r.capture},
		"more than one run":   {r.scenario, bytes.Repeat(r.capture, 2)},
		"starts a d2dlab run": r.without(t, func(_ string, p *wire.Packet) bool { return p.Kind == wire.Start }),
	} {
		summary, err := foreign.analyze(t)
		assert.ErrorContains(t, err, want)
		assert.Nil(t, summary)
	}
}

func TestACutOrDamagedCaptureNeverPassesForAnotherResult(t *testing.T) {
	t.Parallel()
	r, whole := record(t)
	random := rand.New(rand.NewPCG(1, 2))
	for _, length := range []int{0, 3, 50, 400, len(r.capture) / 2, len(r.capture) - 1} {
		cut, err := recording{r.scenario, r.capture[:length]}.analyze(t)
		require.ErrorIs(t, err, testbed.ErrUntrusted)
		assert.False(t, cut.Complete)
		assert.InDelta(t, 30*length/len(r.capture), cut.Frames, 2)
	}
	for range 150 {
		damaged := bytes.Clone(r.capture)
		damaged[random.IntN(len(damaged))] ^= 1 << random.IntN(8)
		if got, err := (recording{r.scenario, damaged}).analyze(t); err == nil {
			assert.Equal(t, figures(whole), figures(got))
		}
	}
}

func TestALockstepCaptureDoesNotDependOnTheCores(t *testing.T) {
	s := load(t, "churn", relay, "frames=35", "clusters=3", "d2d.allocator=seated", "d2d.loss=10%", allEvents)
	var captures [][]byte
	for _, cores := range []int{1, 2, 8} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		dir := t.TempDir()
		emulate(t, s, testbed.Options{Dir: dir})
		captures = append(captures, testkit.ReadFile(t, dir+"/capture.pcapng"))
		require.True(t, bytes.Equal(captures[0], captures[len(captures)-1]), cores)
	}
	dir := t.TempDir()
	assert.Equal(t, simulate(t, s).Digest, emulate(t, s, testbed.Options{Dir: dir, OmitCapture: true}).Digest)
	assert.NoFileExists(t, dir+"/capture.pcapng")
}
