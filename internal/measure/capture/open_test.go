package capture_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
)

func zipped(t *testing.T, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.Bytes()
}

func TestAGzippedCaptureReadsAsThePlainOne(t *testing.T) {
	packets := run(2)
	s, reading := replay(t, zipped(t, write(t, packets)))
	assert.Equal(t, sightings(packets), s.seen)
	assert.Equal(t, capture.Reading{Origin: origin}, reading)
}

func TestAFileThatCannotBeReadIsRefusedWithWhatToDo(t *testing.T) {
	const versionOffset = 2
	later := run(1)
	later[0].datagram[versionOffset]++
	for _, c := range []struct{ file, advice string }{
		{"\x28\xb5\x2f\xfd", "`zstd -d`"},
		{"\x04\x22\x4d\x18", "`lz4 -d`"},
		{"\xfd7zXZ", "`xz -d`"},
		{"BZh9", "`bzip2 -d`"},
		{"\x1f\x8b", "gzipped, but damaged"},
		{"\xd4\xc3\xb2\xa1", "classic pcap"},
		{"\xa1\xb2\xc3\xd4", "classic pcap"},
		{string(zipped(t, []byte("\x4d\x3c\xb2\xa1"))), "classic pcap"},
		{"frame,cluster,device\n", "not a pcapng file; give the capture.pcapng"},
		{string(write(t, run(2)[1:])), "none of the capture's 3 packets starts a d2dlab run"},
		{string(write(t, later)), "use a later d2dlab"},
	} {
		_, err := capture.Read(strings.NewReader(c.file), &sink{})
		assert.ErrorContains(t, err, c.advice)
	}
}

// folderWith makes files that hold their own names, and gives the path that a capture would have among them.
func folderWith(t *testing.T, names ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range names {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o600))
	}
	return filepath.Join(dir, "capture")
}

func TestOpenTakesThePlainFileOrElseTheGzippedOne(t *testing.T) {
	for want, names := range map[string][]string{
		"capture":    {"capture", "capture.gz"},
		"capture.gz": {"capture.gz", "capture.xz"},
	} {
		file, err := capture.Open(folderWith(t, names...))
		require.NoError(t, err)
		content, err := io.ReadAll(file)
		require.NoError(t, err)
		require.NoError(t, file.Close())
		assert.Equal(t, want, string(content))
	}
}

func TestOpenSaysWhyThereIsNoCapture(t *testing.T) {
	for name, advice := range map[string]string{
		"capture.zst":  "unpack it with `zstd -d`",
		"capture.bz2":  "unpack it with `bzip2 -d`",
		"summary.json": "only `d2dlab run` writes one",
	} {
		_, err := capture.Open(folderWith(t, name))
		assert.ErrorContains(t, err, advice)
	}
}
