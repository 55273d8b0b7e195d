package blueprint

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

const ms = time.Millisecond

// fourOn is a cluster of four devices on some links. It is written out, so that the
// figures worked out by hand do not move with the defaults of a scenario.
func fourOn(links ...Link) *Blueprint {
	return &Blueprint{Model: Model{Crowd: Crowd{
		Rules: node.Rules{
			Seed: 7, Frames: 100, Frame: 500 * ms,
			Chunks: 10, ChunkBytes: 1000, Slots: 8,
			Allocator: node.Central,
			Lattice:   mechanism.Lattice{Target: 19, Block: 20},
			Stay:      0.9,
		},
		Clusters: 1, PerCluster: 4,
		Census: Census{Known: 4, Peak: 4, Largest: 4, Typical: 4, MeanStay: 100},
		Links:  links,
	}}}
}

func linkOf(weight float64, i link.Impairment, send ...int) Link {
	return Link{B2D: B2D{Impairment: i, Send: send}, Weight: weight}
}

func steadyTrace(bytesPerSecond int64) *link.Trace {
	return &link.Trace{Times: []time.Duration{time.Second}, Bytes: []int64{bytesPerSecond}}
}

// The lengths are those of docs/protocol.md.
func TestFramesAreAsLongAsTheProtocolSays(t *testing.T) {
	const headers, coded = 42 + 28, 8 + 10 + 1000
	for kind, body := range map[wire.Kind]int{
		wire.Start:    45,
		wire.B2DChunk: 2 + coded,
		wire.D2DChunk: 15 + coded,
		wire.Carrier:  2,
		wire.Schedule: 2 + 8*7,
		wire.Seats:    2 + 4*4,
	} {
		assert.Equal(t, headers+body, fourOn().PacketBytes(kind), "kind %d", kind)
	}
}

func TestTheLongestFrameNeedNotBeAChunk(t *testing.T) {
	const headers = 42 + 28
	for _, c := range []struct {
		name                             string
		chunkBytes, slots, largest, body int
	}{
		{"a chunk", 1000, 8, 4, 1033},
		{"a schedule", 1000, 200, 4, 1402},
		{"seats", 1000, 8, 300, 1202},
		{"the start", 1, 1, 4, 45},
	} {
		b := fourOn()
		b.ChunkBytes, b.Slots, b.Census.Largest = c.chunkBytes, c.slots, c.largest
		assert.Equal(t, headers+c.body, b.LongestPacket(), c.name)
	}
}

func TestTheIdentityCountsTheWarmupAndTheMeasuredFramesDoNot(t *testing.T) {
	b := fourOn()
	b.Warmup = 30
	want := wire.Identity{Seed: 7, Frames: 100, Devices: 4, Chunks: 10, Slots: 8, Frame: 500 * ms}
	assert.Equal(t, want, b.Identity())
	assert.Equal(t, wire.Block(70), b.Measured())
}

func TestAKillComesHalfwayThroughItsFrame(t *testing.T) {
	assert.Equal(t, 1750*ms, fourOn().Middle(3))
}

func TestOnlyAStreamWithItsOwnRateIsCutBetweenItsPackets(t *testing.T) {
	packet := make([]byte, 188)
	packet[0] = 0x47
	path := filepath.Join(t.TempDir(), "video.ts")
	require.NoError(t, os.WriteFile(path, bytes.Repeat(packet, 100), 0o600))
	file, err := source.Open(path)
	require.NoError(t, err)
	defer file.Release()

	b := fourOn()
	assert.Equal(t, source.Layout{BlockBytes: 10_000, Size: 18_800}, b.LayoutOver(file))
	b.StreamRate = 160e3
	assert.Equal(t, source.Layout{BlockBytes: 53 * 188, Size: 18_800}, b.LayoutOver(file))
}

func TestAClusterStartsWithItsOwnSize(t *testing.T) {
	b := fourOn()
	assert.Equal(t, 4, b.SizeOf(2))
	b.Sizes = []int{3, 7}
	assert.Equal(t, 7, b.SizeOf(2))
}

func TestTheFirstFrameIsAtTheStartOfTheRecordingInItsOwnUnit(t *testing.T) {
	b := fourOn()
	b.Movement = Movement{Start: 10 * time.Second, Unit: 20 * time.Second}
	assert.Equal(t, movement.Tick(500_000), b.TickOf(1))
	assert.Equal(t, movement.Tick(1_000_000), b.TickOf(21))

	b.Movement = Movement{Start: 1000 * time.Hour, Unit: time.Nanosecond}
	assert.Positive(t, b.TickOf(1), "a time past the range of a tick must not wrap round")
}

func TestABillIsPricedAgainstWhatALoneDeviceIsSentButNoLessThanABlock(t *testing.T) {
	// A chunk costs a thousandth of a cent, and a life is ten frames.
	b := fourOn()
	b.PricePerGB, b.WorthlessDeficit = 10, 12
	for _, c := range []struct{ sentAlone, only, saved, subsidy float64 }{
		{16, 0.16, 0.12, 0.03},
		{1, 0.1, 0.06, 0.015},
	} {
		v := b.Viability(Bill{Sent: 4, SentAlone: c.sentAlone, Transfer: 50, Fee: 20})
		assert.InDelta(t, c.only, v.B2DOnlyCents, 1e-12)
		assert.InDelta(t, c.saved, v.SavedCents, 1e-12)
		assert.InDelta(t, c.subsidy, v.SubsidyCents, 1e-12)
	}
}
