package run

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// emptyCapture is that of a harness that died before its first packet.
func emptyCapture(t *testing.T) []byte {
	t.Helper()
	var file bytes.Buffer
	writer, err := capture.NewWriter(&file, capture.Origin{Version: "v0.1", Kernel: "Linux 1.0"}, 1)
	require.NoError(t, err)
	require.NoError(t, writer.Flush())
	return file.Bytes()
}

func emulationOf(t *testing.T, file io.Writer, clock string) *emulation {
	t.Helper()
	s := small(t, "clock="+clock)
	m, err := begin(Run, s, Options{Unpriced: true})
	require.NoError(t, err)
	return &emulation{measurement: m, file: file}
}

func TestACaptureIsKeptWholeEvenPastWhereItCanBeRead(t *testing.T) {
	sent := append(emptyCapture(t), strings.Repeat("damage", 50_000)...)
	for _, clock := range []string{"lockstep", "real"} {
		var kept bytes.Buffer
		require.NoError(t, emulationOf(t, &kept, clock).Output(bytes.NewReader(sent)))
		assert.True(t, bytes.Equal(sent, kept.Bytes()), "%s kept %d bytes of %d", clock, kept.Len(), len(sent))
	}
}

func TestACaptureThatCannotBeSavedFailsTheRun(t *testing.T) {
	for _, clock := range []string{"lockstep", "real"} {
		reader, file := io.Pipe()
		require.NoError(t, reader.Close())
		assert.ErrorIs(t, emulationOf(t, file, clock).Output(bytes.NewReader(emptyCapture(t))), io.ErrClosedPipe, clock)
	}
}

func TestReadingAheadLetsTheHarnessWriteWhileNobodyReads(t *testing.T) {
	in, harness := io.Pipe()
	ahead := readAhead(in)
	for _, piece := range []string{"a", "b", "c", "d"} {
		_, err := io.WriteString(harness, piece)
		require.NoError(t, err)
	}
	require.NoError(t, harness.Close())
	all, err := io.ReadAll(ahead)
	require.NoError(t, err)
	assert.Equal(t, "abcd", string(all))
}

func TestTheSavedScenarioNamesTheBackEndThatWasUsed(t *testing.T) {
	e := emulationOf(t, io.Discard, "lockstep")
	e.options.Dir = t.TempDir()
	require.NoError(t, e.Ready(launcher.Ready{BackEnd: blueprint.Relay}))
	saved, err := scenarios.Load(filepath.Join(e.options.Dir, "scenario.yaml"))
	require.NoError(t, err)
	assert.Equal(t, blueprint.Relay, saved.Blueprint().BackEnd)
}

func TestACutCaptureIsUntrustedAndKeepsTheOriginOfItsPackets(t *testing.T) {
	cut := append(emptyCapture(t), 6, 0, 0)
	summary, err := analyze(t.Context(), small(t), bytes.NewReader(cut), Options{Unpriced: true})
	assert.ErrorIs(t, err, ErrUntrusted)
	assert.ErrorContains(t, err, "the capture is incomplete")
	assert.Equal(t, "v0.1", summary.Version)
	assert.Equal(t, "Linux 1.0", summary.Kernel)
}

func TestARunDoesNotWriteIntoTheFolderOfItsSource(t *testing.T) {
	dir := t.TempDir()
	streamed := filepath.Join(dir, "playout", "device-1")
	require.NoError(t, os.Mkdir(filepath.Dir(streamed), 0o700))
	require.NoError(t, os.WriteFile(streamed, []byte("song"), 0o600))
	assert.ErrorContains(t, checkSourceIsNoResult(streamed, dir), "already holds the file to stream")
	assert.NoError(t, checkSourceIsNoResult(streamed, t.TempDir()))
	assert.NoError(t, checkSourceIsNoResult(streamed, ""))
	assert.NoError(t, checkSourceIsNoResult("", dir))
}
