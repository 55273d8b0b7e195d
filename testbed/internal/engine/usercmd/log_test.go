package usercmd

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestALogKeepsTheFirstTenMebibytesAndTheLast64KiB(t *testing.T) {
	head, tail := strings.Repeat("h", 10<<20), strings.Repeat("t", 64<<10)
	for name, c := range map[string]struct{ output, log string }{
		"nothing":           {"", ""},
		"a line":            {"hello\n", "hello\n"},
		"one byte over":     {head + "x", head + "x"},
		"all that it keeps": {head + tail, head + tail},
		"a flood":           {head + "xyz" + tail, head + "\n[d2dlab left out 3 bytes]\n" + tail},
	} {
		var log strings.Builder
		log.Grow(len(c.log))
		// The first read is short, so that a later one straddles the end of the head.
		first := min(len(c.output), 1)
		output := io.MultiReader(strings.NewReader(c.output[:first]), strings.NewReader(c.output[first:]))
		last, err := keepLog(&log, output)
		require.NoError(t, err, name)
		// A failure of Equal would print megabytes.
		assert.True(t, log.String() == c.log, "%s: the log has %d bytes, for %d", name, log.Len(), len(c.log))
		assert.Equal(t, c.output[max(len(c.output)-2048, 0):], last, name)
	}
}

func TestTheSummaryIsValidTextEvenIfItStartsWithinACharacter(t *testing.T) {
	rest := strings.Repeat("x", 2047)
	last, err := keepLog(io.Discard, strings.NewReader("é"+rest))
	require.NoError(t, err)
	assert.Equal(t, "\uFFFD"+rest, last)
}

func TestALogThatCannotBeWrittenIsStillReadToItsEnd(t *testing.T) {
	reader, file := io.Pipe()
	require.NoError(t, reader.Close())
	last, err := keepLog(file, io.MultiReader(strings.NewReader("first "), strings.NewReader("last")))
	assert.ErrorIs(t, err, io.ErrClosedPipe)
	assert.Equal(t, "first last", last)
}

func keepLog(file io.Writer, output io.Reader) (string, error) {
	log := commandLog{file: file}
	for piece := make([]byte, 5000); ; {
		n, err := output.Read(piece)
		if log.add(piece[:n]); err != nil {
			return log.finish()
		}
	}
}
