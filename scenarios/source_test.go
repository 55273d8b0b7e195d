package scenarios_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/scenarios"
)

func TestWhatWillNotPlayIsNamedWithTheCommandThatMendsIt(t *testing.T) {
	sourceOf := func(content string) string {
		path := t.TempDir() + "/video"
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		return "stream.source=" + path
	}
	playlist := sourceOf("#EXTM3U\n#EXTINF:1,\nv0.ts\n")
	for _, rate := range []string{"stream.rate=auto", "stream.rate=500kbit"} {
		_, err := scenarios.Parse(nil, playlist, rate)
		assert.ErrorContains(t, err,
			"is a playlist, which only names the files of a video; make one file of them with `ffmpeg -i")
	}
	for want, source := range map[string]string{
		"is a playlist": playlist, "will not play past its first lost block": sourceOf("\x00\x00\x00\x20ftypisom"),
	} {
		s, err := scenarios.Parse(nil, source, "frames=5")
		require.NoError(t, err)
		assert.Contains(t, s.Blueprint().Notices[0], want)
	}
}
