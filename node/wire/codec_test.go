package wire

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/rlc"
)

func samples() []Packet {
	coded := rlc.Chunk{Coefficients: []byte{1, 2}, Payload: []byte("abc"), BlockBytes: 5}
	run := &Run{Identity{9, 8, 7, 6, 5, time.Second}, 1 << 60, true, false, 3, 2}
	return []Packet{
		{Kind: D2DChunk, Block: 7, Device: 3, At: time.Second, Late: time.Millisecond, Slot: 2, Phase: 3,
			Backoff: 5 * time.Millisecond, Deficit: 19, Steps: 20, Coded: coded, PayloadBytes: 3},
		{Kind: Start, Run: run},
		{Kind: End, Run: run},
		{Kind: B2DChunk, Block: 1, Device: 2, Slot: 4, Coded: coded, PayloadBytes: 3},
		{Kind: Carrier, Block: 1, Device: 2, Slot: 4},
		{Kind: Report, Block: 1, Device: 2, Deficit: 1 << 40, Steps: 20, Chunks: 4},
		{Kind: Seats, Block: 3, Seated: []Device{7, 2}},
		{Kind: Schedule, Block: 1, Turns: []Turn{{1, 2, 3}, {4, 5, 1}}},
		{Kind: Status, Block: 2, Life: 6, Deficit: 3, Previous: Outcome{4, 6, true, false, true, 9}},
	}
}

func TestEveryKindRoundTrips(t *testing.T) {
	for _, want := range samples() {
		data := want.Append([]byte("before"))[6:]
		var got Packet
		require.NoError(t, got.Parse(data))
		if len(got.Coded.Payload) == 0 {
			got.Coded.Payload = nil
		}
		assert.Equal(t, want, got)
		assert.Len(t, data, want.Size())
	}
}

func TestVersion1KeepsItsLayout(t *testing.T) {
	data := samples()[0].Append(nil)
	assert.Equal(t, "44320104", hex.EncodeToString(data[:4]))
	assert.Equal(t, "00000007"+"00000003"+"000000003b9aca00"+"000003e8"+"0002"+"03"+"00001388"+
		"000000000013"+"0014"+"00000005"+"0003"+"0002"+"0102"+"616263", hex.EncodeToString(data[8:]))
}

func TestAnyDamageToAHeaderIsRefused(t *testing.T) {
	var p Packet
	for _, sample := range samples() {
		data := sample.Append(nil)
		header := len(data) - len(sample.Coded.Payload)
		assert.NoError(t, p.Parse(data[:header]), "a capture may leave the payload out")
		assert.Error(t, p.Parse(append(data, 0)))
		for i := range header {
			assert.Error(t, p.Parse(data[:i]))
			data[i] ^= 0x10
			assert.Error(t, p.Parse(data))
			data[i] ^= 0x10
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, sample := range samples() {
		f.Add(sample.Append(nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var p Packet
		if p.Parse(data) == nil {
			require.Equal(t, data, p.Append(nil))
		}
	})
}
