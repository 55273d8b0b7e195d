package source

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// recording makes the packets of a stream whose clock starts at a time, with a reference on each of some PIDs
// every 40 ms.
func recording(start, length time.Duration, pids ...uint16) (packets [][]byte) {
	const pcrStep, fillers = 40 * time.Millisecond, 3
	random := rand.NewChaCha8([32]byte{1})
	packet := func(pid uint16) []byte {
		p := make([]byte, packetBytes)
		_, _ = random.Read(p)
		copy(p, []byte{syncByte, byte(pid >> 8), byte(pid), 0x10})
		packets = append(packets, p)
		return p
	}
	for at := start; at < start+length; at += pcrStep {
		for _, pid := range pids {
			p := packet(pid)
			p[3], p[4], p[5] = 0x30, 7, 0x10
			binary.BigEndian.PutUint64(p[6:], uint64(at/time.Millisecond*90)<<31)
		}
		for range fillers {
			packet(pids[0])
		}
	}
	return packets
}

// framed puts so many bytes before and after each packet.
func framed(packets [][]byte, before, after int) (stream []byte) {
	for _, p := range packets {
		stream = append(append(append(stream, make([]byte, before)...), p...), make([]byte, after)...)
	}
	return stream
}

func joined(recordings ...[][]byte) []byte { return framed(slices.Concat(recordings...), 0, 0) }

func fileOf(t testing.TB, content []byte) *File {
	t.Helper()
	path := t.TempDir() + "/source"
	require.NoError(t, os.WriteFile(path, content, 0o600))
	file, err := Open(path)
	require.NoError(t, err)
	t.Cleanup(file.Release)
	return file
}

const second = time.Second

func TestAStreamPlaysForAsLongAsItsPiecesDo(t *testing.T) {
	four := recording(0, 4*second, 256)
	flagged := recording(4400*time.Millisecond, 4*second, 256)
	flagged[0][5] |= 0x80
	whole := joined(recording(0, 8*second, 256))
	var slides [][]byte
	for picture := range 4 {
		slides = append(slides, recording(time.Duration(picture)*2*second, 1, 256)...)
	}
	for name, c := range map[string]struct {
		stream []byte
		breaks int
	}{
		"one recording":               {whole, 0},
		"a clock that wraps":          {joined(recording(95440*second, 8*second, 256)), 0},
		"two programmes":              {joined(recording(0, 8*second, 256, 512)), 0},
		"a picture every two seconds": {joined(slides), 0},
		"a clock that starts anew":    {joined(four, four), 1},
		"another PID":                 {joined(four, recording(0, 4*second, 500)), 1},
		"another PID, and back":       {joined(four, recording(0, 2*second, 500), recording(0, 2*second, 256)), 2},
		"a short end on another PID": {joined(recording(0, 7400*time.Millisecond, 256),
			recording(0, 600*time.Millisecond, 500)), 1},
		"a flagged jump":         {joined(four, flagged), 1},
		"a jump of some seconds": {joined(four, recording(9*second, 4*second, 256)), 1},
		"a few bytes missing":    {slices.Concat(whole[:9000], whole[9007:]), 0},
		"noise in the middle":    {slices.Concat(whole[:9400], make([]byte, 5000), whole[9400:]), 0},
		"a start in mid-packet":  {whole[100:], 0},
		"packets of 192 bytes":   {framed(recording(0, 8*second, 256), 4, 0), 0},
		"packets of 204 bytes":   {framed(recording(0, 8*second, 256), 0, 16), 0},
		"two sizes of packet":    {slices.Concat(joined(four), framed(four, 4, 0)), 1},
	} {
		playing := fileOf(t, c.stream).Playing()
		assert.InDelta(t, 8, playing.Duration.Seconds(), 0.05, name)
		assert.Equal(t, c.breaks, playing.Breaks, name)
	}
}

func TestBlocksEndBetweenPacketsAndAddUpToTheFile(t *testing.T) {
	packets := recording(0, second, 256)
	for name, c := range map[string]struct {
		stream []byte
		sync   int
	}{
		"188": {joined(packets), 0}, "in mid-packet": {joined(packets)[100:], 0},
		"192": {framed(packets, 4, 0), 4}, "192 in mid-stamp": {framed(packets, 4, 0)[2:], 4},
		"204": {framed(packets, 0, 16)[7:], 0},
	} {
		file := fileOf(t, c.stream)
		layout := file.Cut(int(file.BlockBytesFor(7)) + 50)
		require.EqualValues(t, 7, layout.Blocks(), name)
		live, err := Follow(t.Context(), bytes.NewReader(c.stream), emptyFile(t), Layout{BlockBytes: 1000, Slots: 2})
		require.NoError(t, err)
		for _, blocks := range []node.Source{layout.Open(file.File, 0), live} {
			var played []byte
			for k := wire.Block(1); len(played) < len(c.stream); k++ {
				block, err := blocks.Block(k)
				require.NoError(t, err)
				if len(played) > 0 && len(block) > 0 {
					assert.EqualValues(t, syncByte, block[c.sync], name)
				}
				played = append(played, block...)
			}
			assert.Equal(t, c.stream, played, name)
		}
	}
}

func emptyFile(t *testing.T) *os.File {
	t.Helper()
	file, err := os.CreateTemp(t.TempDir(), "")
	require.NoError(t, err)
	t.Cleanup(func() { file.Close() })
	return file
}

func TestAShortFileLoopsAndSeededBytesDoNot(t *testing.T) {
	file := fileOf(t, []byte("abcdefg"))
	looped, seeded := file.Cut(3).Open(file.File, 0), Layout{BlockBytes: 8}.Open(nil, 1)
	var played []string
	distinct := map[string]bool{}
	for k := wire.Block(1); k <= 4; k++ {
		block, err := looped.Block(k)
		require.NoError(t, err)
		played = append(played, string(block))
		block, err = seeded.Block(k)
		require.NoError(t, err)
		distinct[string(block)] = true
	}
	assert.Equal(t, []string{"abc", "def", "g", "abc"}, played)
	assert.Len(t, distinct, 4)
}

func TestAFileIsKnownByItsContent(t *testing.T) {
	for content, kind := range map[string]Kind{
		"#EXTM3U\n#EXTINF:1,\nv0.ts\n": Playlist, "\ufeff#EXTM3U\r\n": Playlist,
		`<?xml version="1.0"?>` + "\n<MPD xmlns=": Playlist,
		"\x00\x00\x00\x20ftypisom":                MP4, string(joined(recording(0, second, 256))): TransportStream,
		"Good morning": Other,
	} {
		assert.Equal(t, kind, fileOf(t, []byte(content)).Kind())
	}
}

func FuzzPlaying(f *testing.F) {
	f.Add(joined(recording(0, 100*time.Millisecond, 256, 7)))
	f.Add(framed(recording(0, 100*time.Millisecond, 256), 4, 0)[9:])
	f.Fuzz(func(t *testing.T, stream []byte) {
		steps := pcrSteps(packets(bytes.NewReader(stream)))
		require.LessOrEqual(t, len(steps), len(stream)/packetBytes)
		markJumps(steps)
		require.GreaterOrEqual(t, playingTime(steps).Duration, time.Duration(0))
	})
}
