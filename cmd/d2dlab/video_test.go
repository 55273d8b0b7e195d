//go:build linux

package main

import (
	"bytes"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

// video makes an MPEG-TS at a constant rate, of 20 pictures a second that can each be decoded alone.
func video(t *testing.T, seconds int) string {
	t.Helper()
	needEmulation(t)
	testkit.NeedTools(t, "ffmpeg", "ffmpeg", "ffprobe")
	return command(t, "ffmpeg",
		strings.Fields("-v error -f lavfi -i testsrc=size=160x120:rate=20 -t "+strconv.Itoa(seconds)+
			" -c:v mpeg2video -g 1 -q:v 12 -muxrate 1150k video.ts")...).exits(0).Dir + "/video.ts"
}

// pictures lists the times of those that ffmpeg decodes.
func pictures(t *testing.T, path string) (times []float64) {
	t.Helper()
	out := command(t, "ffprobe", "-v", "quiet", "-select_streams", "v", "-show_entries", "frame=pts_time",
		"-of", "default=nw=1:nk=1", path).exits(0).stdout.String()
	for _, field := range strings.Fields(out) {
		if at, err := strconv.ParseFloat(field, 64); err == nil {
			times = append(times, at)
		}
	}
	return times
}

func TestAVideoPlaysAtItsOwnRateAndItsGapsAreTheStalls(t *testing.T) {
	t.Parallel()
	source := video(t, 20)
	slow := d2dlab(t, "sim", "android", "--set", "stream.source="+source).exits(0)
	assert.Contains(t, slow.stderr.String(), "plays for 20s, but takes 1m36s")
	stream := func(overrides ...string) *job {
		return d2dlab(t, append([]string{"run", "android", "--set", "stream={rate: auto, source: " + source + "}",
			"--playout", "--out", "out", "--json"}, overrides...)...).exits(0)
	}
	whole := stream("--set", "b2d.loss=0")
	assert.Equal(t, 40, summary(whole).Frames)
	assert.Len(t, pictures(t, whole.Dir+"/out/playout/device-3"), 400)

	lossy := stream("--set", "b2d={loss: 0, send: 3}", "--set",
		"churn.events=[{frame: 10, outage: 1, frames: 3}, {frame: 30, outage: 2, frames: 1}]")
	device := testkit.Find(t, testkit.ReadCSV(t, lossy.Dir+"/out/devices.csv"), "device", "3")
	times, gaps := pictures(t, lossy.Dir+"/out/playout/device-3"), []float64{}
	for i := 1; i < len(times); i++ {
		if gap := times[i] - times[i-1]; gap > 0.2 {
			gaps = append(gaps, math.Round(2*gap)/2)
		}
	}
	require.Equal(t, []float64{1.5, 0.5}, gaps)
	assert.Equal(t, []float64{float64(len(gaps)), slices.Max(gaps)},
		[]float64{device.Number("stalls"), device.Number("longest_stall_seconds")})
}

func TestAPipeIsStreamedToItsEndOnEitherClock(t *testing.T) {
	source := video(t, 2)
	for _, line := range []string{
		`cat "$1" | "$D2DLAB" $2 --set stream.rate=auto`,
		`(head -c 100000 "$1"; sleep 1.5; tail -c +100001 "$1") | "$D2DLAB" $2 --set stream.rate=1.5mbit --set clock=real`,
	} {
		j := command(t, "sh", "-ec", line+`; cmp "$1" out/playout/device-2.ts; "$D2DLAB" analyze out >&2`, "sh", source,
			"run android --set b2d.loss=0 --set b2d.send=5 --set stream.source=- --playout --out out --json")
		assert.True(t, summary(j.exits(0)).Complete)
	}
}

func TestLargeChunksSayWhatALossRateMeans(t *testing.T) {
	t.Parallel()
	// Four packets all arrive with the chance 0.7⁴ = 0.24.
	const note = "A chunk of 6000 bytes is lost or arrives as one packet.* as 4 .* 30% .* 76% of such chunks"
	lossy := []string{"android", "--frames", "5", "--set", "b2d.loss=30%"}
	words := func(args ...string) string { return d2dlab(t, append(args, lossy...)...).exits(0).stdout.String() }
	assert.Regexp(t, note, words("sim", "--set", "stream.rate=960kbit"))
	assert.Regexp(t, note, words("sweep", "--vary", "stream.rate=240kbit,960kbit,480kbit"))
	assert.NotContains(t, words("sim", "--set", "stream.rate=240kbit"), "one packet")
}

func TestThePlayoutHasTheSourcesExtensionAndIsMentioned(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	dir := t.TempDir()
	song := bytes.Repeat([]byte("la "), 9000)
	require.NoError(t, os.WriteFile(dir+"/song.mp3", song, 0o600))
	stream := func() *job {
		return d2dlab(t, "run", "android", "--set", "b2d.send=9", "--set", "stream.source="+dir+"/song.mp3",
			"--playout", "--out", dir+"/out")
	}
	stream().exits(0)
	assert.Contains(t, stream().exits(0).stdout.String(), "Playout: "+dir+"/out/playout/device-1.mp3", "a second run too")
	assert.Equal(t, song, testkit.ReadFile(t, dir+"/out/playout/device-4.mp3"))
	assert.Equal(t, song, testkit.ReadFile(t, dir+"/out/playout/device-4"))
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/out/report.html")), `<a href="playout/device-1.mp3">`)

	require.NoError(t, os.WriteFile(dir+"/out/playout/device-1.ogg", song, 0o600))
	assert.Contains(t, stream().exits(2).stderr.String(), "device-1.ogg", "a user's own conversion is never removed")
}
