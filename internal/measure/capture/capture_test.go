package capture_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/scenarios"
)

const kept = "../../../results/testdata/format-1"

func sample(t testing.TB) (*scenarios.Scenario, []byte) {
	t.Helper()
	s, err := scenarios.Load(kept)
	require.NoError(t, err)
	data, err := os.ReadFile(kept + "/capture.pcapng")
	require.NoError(t, err)
	return s, data
}

func read(t *testing.T, s *scenarios.Scenario, data []byte) (capture.Reading, error) {
	t.Helper()
	a, err := analysis.New(s.Blueprint().Run(), analysis.Options{Plots: true})
	require.NoError(t, err)
	reading, err := capture.Read(bytes.NewReader(data), a)
	if err == nil {
		_, err = a.Finish()
	}
	return reading, err
}

func TestClaimedLengthsAndResolutionsAreNotTrusted(t *testing.T) {
	s, data := sample(t)
	order := binary.LittleEndian
	firstInterface := int(order.Uint32(data[4:]))
	firstPacket := firstInterface
	for order.Uint32(data[firstPacket:]) == 1 {
		firstPacket += int(order.Uint32(data[firstPacket+4:]))
	}
	resolution := bytes.Index(data, []byte{9, 0, 1, 0, 9}) + 4
	for name, c := range map[string]struct {
		offset  int
		value   uint32
		damaged bool
	}{
		"block length":    {firstPacket + 4, 0xfffffff0, true},
		"captured length": {firstPacket + 20, 0xfffffff0, true},
		"interface":       {firstPacket + 8, 999, true},
		"resolution":      {resolution, 64, true},
		"snap length":     {firstInterface + 12, 0xfffffff0, false},
	} {
		changed := bytes.Clone(data)
		order.PutUint32(changed[c.offset:], c.value)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		reading, err := read(t, s, changed)
		runtime.ReadMemStats(&after)
		require.NoError(t, err, name)
		assert.Equal(t, c.damaged, reading.Damage != nil, name)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(20<<20), name)
	}
}

func FuzzRead(f *testing.F) {
	s, data := sample(f)
	f.Add(data[:6000])
	f.Fuzz(func(t *testing.T, data []byte) {
		if reading, err := read(t, s, data); err == nil && len(data)%4 != 0 {
			require.Error(t, reading.Damage, "pcapng comes in whole words")
		}
	})
}
