package emulator

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/google/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
)

func blueprintOf(t *testing.T, overrides ...string) *blueprint.Blueprint {
	t.Helper()
	s, err := scenarios.Parse(nil, overrides...)
	require.NoError(t, err)
	return s.Blueprint()
}

// recording is a harness with two workers and no network.
func recording(t *testing.T, out io.Writer, overrides ...string) *harness {
	t.Helper()
	b := blueprintOf(t, overrides...)
	r, err := newRecorder(out, &Job{Run: b.Run()})
	require.NoError(t, err)
	h := &harness{b: b.Run(), job: &Job{Capture: b.Capture}, recorder: r}
	h.workers = []*worker{{harness: h}, {harness: h}}
	return h
}

// readBack closes the capture, and gives what was kept of each frame, with the frame's length.
func readBack(t *testing.T, h *harness, file io.Reader) (kept []string, lengths []int) {
	t.Helper()
	require.NoError(t, h.recorder.close())
	reader, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
	require.NoError(t, err)
	for {
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return kept, lengths
		}
		require.NoError(t, err)
		kept = append(kept, string(data))
		lengths = append(lengths, info.Length)
	}
}

var uplink = wire.Tap{Place: wire.Uplink}

func TestAFrameIsWrittenByTimeThenDeviceThenClusterThenArrival(t *testing.T) {
	var file bytes.Buffer
	h := recording(t, &file)
	for _, p := range []struct {
		worker  int
		at      int64
		device  wire.Device
		cluster wire.Cluster
		name    string
	}{
		{0, 2, 0, 1, "f"},
		{0, 1, 2, 1, "d"},
		{0, 1, 2, 1, "e"},
		{0, 1, 0, 3, "b"},
		{1, 1, 1, 2, "c"},
		{1, 1, 0, 2, "a"},
	} {
		w := h.workers[p.worker]
		w.cluster = p.cluster
		require.NoError(t, w.record(uplink, time.Unix(p.at, 0), p.device, []byte(p.name), 0))
	}
	require.NoError(t, h.endFrame())
	kept, _ := readBack(t, h, &file)
	assert.Equal(t, []string{"a", "b", "c", "d", "e", "f"}, kept)
}

func TestFramesThatAreWrittenInTheBackgroundStayWholeAndInOrder(t *testing.T) {
	var file bytes.Buffer
	h := recording(t, &file)
	var want []string
	// The large ones are written while the next is recorded, into buffers that are used again.
	for frame, packets := range []int{1500, 1500, 3, 1500} {
		for n := range packets {
			name := fmt.Sprint(frame, "/", n)
			want = append(want, name)
			require.NoError(t, h.workers[0].record(uplink, time.Unix(0, 0), 0, []byte(name), 0))
		}
		require.NoError(t, h.endFrame())
	}
	kept, _ := readBack(t, h, &file)
	assert.Equal(t, want, kept)
}

func TestACaptureOfHeadersDropsThePayloadAndKeepsTheLength(t *testing.T) {
	for capture, want := range map[string]string{"headers": "head", "full": "headpayload"} {
		var file bytes.Buffer
		h := recording(t, &file, "capture="+capture)
		require.NoError(t, h.workers[0].record(uplink, time.Unix(0, 0), 1, []byte("headpayload"), len("payload")))
		require.NoError(t, h.endFrame())
		kept, lengths := readBack(t, h, &file)
		assert.Equal(t, []string{want}, kept)
		assert.Equal(t, []int{11}, lengths)
	}
}

func TestAWriteThatFailsInTheBackgroundFailsTheNextFrameAndTheClose(t *testing.T) {
	reader, writer := io.Pipe()
	require.NoError(t, reader.Close())
	h := recording(t, writer)
	for range 1500 {
		require.NoError(t, h.workers[0].record(uplink, time.Unix(0, 0), 0, []byte("x"), 0))
	}
	require.NoError(t, h.endFrame())
	assert.ErrorIs(t, h.endFrame(), io.ErrClosedPipe)
	assert.ErrorIs(t, h.recorder.close(), io.ErrClosedPipe)
}

func TestOnlyALoneWorkerPlaysFramesThatMayOutgrowMemory(t *testing.T) {
	// 4,000 devices with 2×5 + 4×8 + 4 packets of over 1,500 bytes make over 276 MB, and the limit is 268 MB.
	full := blueprintOf(t, "clusters=1000", "capture=full")
	assert.True(t, mayOverflow(&Job{Run: full.Run(), Capture: blueprint.Full}))
	assert.Equal(t, 1, workersFor(&Job{Run: full.Run(), Capture: blueprint.Full, Cores: 8}))
	assert.False(t, mayOverflow(&Job{Run: full.Run(), Capture: blueprint.Headers}))
}

func TestThereAreNoMoreWorkersThanClustersOrCoresAndAtLeastOne(t *testing.T) {
	for _, c := range []struct{ clusters, cores int }{{1, 8}, {8, 1}, {8, 0}} {
		job := &Job{Run: blueprintOf(t, fmt.Sprint("clusters=", c.clusters)).Run(), Cores: c.cores}
		assert.Equal(t, 1, workersFor(job), "%+v", c)
	}
}
