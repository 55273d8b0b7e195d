package history_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
)

func plan(t *testing.T, overrides ...string) *blueprint.Blueprint {
	t.Helper()
	s, err := scenarios.Parse([]byte("{frames: 4, devices: 3}"), overrides...)
	require.NoError(t, err)
	return s.Blueprint()
}

// causes are the letters of a picture that stand for a lost block.
var causes = map[byte]history.Cause{'x': history.Unavoidable, 'c': history.Collided}

// rowsOf reads a picture, which has a line for each device and a character for each frame from first on.
// A dot is a decoded block, a letter is a lost one, and a space means that the device is not there.
func rowsOf(first wire.Block, picture ...string) (rows []history.Row) {
	for i := range len(picture[0]) {
		for n, line := range picture {
			if line[i] == ' ' {
				continue
			}
			rows = append(rows, history.Row{
				Frame:  first + wire.Block(i),
				Device: wire.Device(n + 1),
				Lost:   line[i] != '.',
				Cause:  causes[line[i]],
			})
		}
	}
	return rows
}

// tell makes the story of a picture of the measured frames.
func tell(b *blueprint.Blueprint, picture ...string) *history.Story {
	w := history.NewWriter(&b.Crowd, b.Measured())
	tracks := make([]history.Track, len(picture))
	for _, r := range rowsOf(b.Warmup+1, picture...) {
		w.Add(r, &tracks[r.Device-1])
	}
	for i := range tracks {
		w.End(&tracks[i], history.Device{Name: fmt.Sprint("line ", i+1)})
	}
	return w.Finish()
}

func count(blocks, lost int64) history.Count { return history.Count{Blocks: blocks, Lost: lost} }

func TestASmallRunHasACellForEachDeviceAndMeasuredFrame(t *testing.T) {
	story := tell(plan(t, "warmup=2"), ".x  ", "..x.", "  xx")
	assert.Equal(t, []wire.Block{3, 6}, []wire.Block{story.First, story.Last})
	assert.Equal(t, []history.Column{
		{Count: count(2, 0), Cells: "00"},
		{Count: count(2, 1), Cells: "90"},
		{Count: count(2, 2), Cells: " 99"},
		{Count: count(2, 1), Cells: " 09"},
	}, story.Columns)
}

func TestALargeRunSharesCellsThatShowNinthsLostRoundedUp(t *testing.T) {
	// 800 frames go into 400 columns, and 500 devices into 250 bands.
	story := tell(plan(t, "frames=800", "clusters=125", "devices=4"), "x.xx", "...x", "..x.", "..x.")
	assert.EqualValues(t, 2, story.Stride)
	assert.EqualValues(t, 2, story.Band)
	// One, two and three blocks of four are 2.25, 4.5 and 6.75 ninths.
	assert.Equal(t, []history.Column{
		{Count: count(8, 1), Cells: "30"},
		{Count: count(8, 5), Cells: "75"},
	}, story.Columns)
}

func TestARunWithoutRowsHasNoStory(t *testing.T) {
	assert.Nil(t, history.NewWriter(&plan(t).Crowd, 4).Finish())
}

func TestOnlyAStoryWhoseColumnsFitItsFramesIsWhole(t *testing.T) {
	for name, damage := range map[string]func(*history.Story){
		"no stride":        func(s *history.Story) { s.Stride = 0 },
		"no band":          func(s *history.Story) { s.Band = 0 },
		"no stretches":     func(s *history.Story) { s.Stretches = nil },
		"no cells":         func(s *history.Story) { clear(s.Columns) },
		"a column missing": func(s *history.Story) { s.Columns = s.Columns[1:] },
		"frames backwards": func(s *history.Story) { s.First, s.Last = s.Last, s.First },
	} {
		story := tell(plan(t), "..x.")
		require.True(t, story.Whole())
		damage(story)
		assert.False(t, story.Whole(), name)
	}
}

func TestADeviceIsListedWithItsFirstLongestStallAndCommonestCause(t *testing.T) {
	story := tell(plan(t, "frames=9"), "x.cc.cx.c")
	assert.Equal(t, []history.Device{{
		Count:       count(9, 6),
		Number:      1,
		Name:        "line 1",
		Stalls:      4,
		Longest:     2,
		LongestFrom: 3,
		Cause:       history.Collided,
	}}, story.Devices)
}

func TestTheWorstDevicesComeFirstAndPassersByLast(t *testing.T) {
	story := tell(plan(t, "frames=20", "devices=5"),
		"....................",
		"xxxxxxxxxxxxxxxxxxx ",
		"x...................",
		"xx..................",
		"...................x",
	)
	var order []wire.Device
	for _, d := range story.Devices {
		order = append(order, d.Number)
	}
	assert.Equal(t, []wire.Device{4, 3, 5, 1, 2}, order)
}

func TestOnlyTheWorstThousandOfACrowdAreKept(t *testing.T) {
	picture := slices.Repeat([]string{"."}, 4500)
	picture[7], picture[4400] = "x", "x"
	story := tell(plan(t), picture...)
	assert.Equal(t, 4500, story.Crowd)
	require.Len(t, story.Devices, 1000)
	assert.EqualValues(t, 8, story.Devices[0].Number)
	assert.EqualValues(t, 4401, story.Devices[1].Number)
}

func TestEachEventAndEachEndOfAnOutageStartsAStretch(t *testing.T) {
	b := plan(t, "frames=8", "clusters=2", `churn.events=[
		{frame: 2, outage: 1, frames: 2}, {frame: 4, leave: 2}, {frame: 5, join: 1},
		{frame: 5, move: 4, to: 1}, {frame: 6, kill: 3}, {frame: 8, leave: 5}]`)
	// The rows end in frame 7, as in an interrupted run, so the last event has no stretch.
	assert.Equal(t, []history.Stretch{
		{Count: count(1, 0), First: 1},
		{Count: count(2, 2), First: 2, Events: []string{"device 1 loses its B2D link"}},
		{Count: count(1, 0), First: 4, Events: []string{"the outage of device 1 is over", "device 2 leaves"}},
		{Count: count(1, 0), First: 5, Events: []string{"device 7 joins cluster 1", "device 4 moves to cluster 1"}},
		{Count: count(2, 1), First: 6, Events: []string{"device 3 is killed"}},
	}, tell(b, ".xx...x").Stretches)
}

func TestFramesPastThirtyEventsShareOneStretch(t *testing.T) {
	var events []string
	for frame := 2; frame <= 40; frame++ {
		events = append(events, fmt.Sprintf("{frame: %d, move: 1, to: %d}", frame, 2-frame%2))
	}
	b := plan(t, "frames=40", "clusters=2", "churn.events=["+strings.Join(events, ", ")+"]")
	stretches := tell(b, strings.Repeat(".", 40)).Stretches
	require.Len(t, stretches, 1+30+1)
	assert.Equal(t, history.Stretch{Count: count(9, 0), First: 32}, stretches[31])
}

// stage offers a cluster with so many devices, numbered from first on.
func stage(w *history.Writer, k wire.Block, number wire.Cluster, first, devices wire.Device) {
	has := func(d wire.Device) bool { return d >= first && d < first+devices }
	w.AddToReplay(k, has, func() history.Cluster {
		return history.Cluster{Number: number, Devices: make([]history.ReplayDevice, devices)}
	})
}

func TestTheReplayShowsTheFirstEventOrElseTheMiddleOfTheRun(t *testing.T) {
	for events, first := range map[string]wire.Block{
		"[]":                       401,
		"[{frame: 100, leave: 2}]": 97,
		"[{frame: 2, leave: 2}]":   1,
		"[{frame: 990, leave: 2}]": 801,
	} {
		w := history.NewWriter(&plan(t, "frames=1000", "churn.events="+events).Crowd, 1000)
		for k := wire.Block(1); k <= 1000; k++ {
			if w.Replays(k) {
				stage(w, k, 1, 1, 3)
			}
		}
		require.Len(t, w.Replay, 200, events)
		assert.Equal(t, first, w.Replay[0].Frame, events)
	}
}

func TestAFullFrameOfTheReplayLeavesClustersOutButLeadsWithThatOfTheFirstEvent(t *testing.T) {
	w := history.NewWriter(&plan(t, "clusters=100", "devices=8", "churn.events=[{frame: 2, kill: 700}]").Crowd, 4)
	for n := range wire.Device(4) {
		stage(w, 1, wire.Cluster(n+1), 200*n+1, 200)
	}
	require.Len(t, w.Replay, 1)
	var shown []wire.Cluster
	for _, c := range w.Replay[0].Clusters {
		shown = append(shown, c.Number)
	}
	assert.Equal(t, []wire.Cluster{4, 1, 2}, shown)
	assert.Equal(t, 1, w.Replay[0].LeftOut)
}
