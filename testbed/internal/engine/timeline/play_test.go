package timeline

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
)

// instantClock is at once at any time that it is asked for.
type instantClock struct {
	timetable Timetable
	now       time.Duration
}

func (c *instantClock) Timetable() Timetable { return c.timetable }

func (c *instantClock) Reach(_ context.Context, _ wire.Cluster, k wire.Block, cue Cue) (time.Duration, error) {
	c.now = time.Duration(k)*time.Second + cue.After
	return c.now, nil
}

// newLoop has frames of a second.
func newLoop(t *testing.T, overrides ...string) *Loop {
	t.Helper()
	s, err := scenarios.Parse([]byte("{devices: 1, stream: {frame: 1s}, b2d: {send: 1}}"), overrides...)
	require.NoError(t, err)
	return New(s.Blueprint().Run())
}

func newDiary() *diary { return &diary{frames: [][]string{nil}, endFrame: func() {}} }

func ignoreFrame(wire.Block) error { return nil }

func TestCuesComeInTheOrderOfTimeByClusterOrTogether(t *testing.T) {
	for together, want := range map[bool][]string{
		false: {"begin", "1 at 1.1s", "1 at 1.7s", "2 at 1.1s", "2 at 1.7s"},
		true:  {"begin", "1 at 1.1s", "2 at 1.1s", "1 at 1.7s", "2 at 1.7s"},
	} {
		loop, d := newLoop(t, "frames=1", "clusters=2"), newDiary()
		note := func(at Moment) error { return d.note("%d at %v", at.Cluster, at.Now) }
		loop.AddLane(d, &instantClock{timetable: Timetable{Together: together}}, Workload{
			Begin: func(wire.Block) error { return d.note("begin") },
			Cues:  []Cue{{Announce, 700 * time.Millisecond, note}, {Serve, 100 * time.Millisecond, note}},
		})
		require.NoError(t, loop.Populate(t.Context()))
		require.NoError(t, loop.Play(t.Context(), d.EndFrame))
		assert.Equal(t, want, d.frames[1], "together: %t", together)
	}
}

func TestTheTimetableSaysInWhichFrameAnOutageBegins(t *testing.T) {
	for lead, want := range map[wire.Block][][]string{
		0: {nil, nil, {"link 1 up: false"}, {"link 1 up: true"}},
		1: {nil, {"link 1 up: false"}, {"link 1 up: true"}, nil},
	} {
		loop, d := newLoop(t, "frames=4", "churn.events=[{frame: 3, outage: 1, frames: 1}]"), newDiary()
		loop.AddLane(d, &instantClock{timetable: Timetable{OutageLead: lead}}, Workload{})
		require.NoError(t, loop.Populate(t.Context()))
		require.NoError(t, loop.Play(t.Context(), d.EndFrame))
		assert.Equal(t, want, d.frames[1:5], "lead: %d", lead)
	}
}

func TestLeavingKillingAndRegroupingEachHaveTheirTime(t *testing.T) {
	loop := newLoop(t, "frames=3", "clusters=3",
		"churn.events=[{frame: 2, leave: 1}, {frame: 2, kill: 2}, {frame: 3, move: 3, to: 1}]")
	d := newDiary()
	var cues []Cue
	// These lie a millisecond to either side of the leaving and the kill, and before the close.
	for _, after := range []time.Duration{199, 201, 499, 501, 799} {
		cues = append(cues, Cue{Serve, after * time.Millisecond, func(at Moment) error {
			if at.Cluster != 3 {
				return nil
			}
			return d.note("%v", at.Now)
		}})
	}
	timetable := Timetable{Together: true, LeaveAfter: 200 * time.Millisecond, CloseAfter: 800 * time.Millisecond}
	clock := &instantClock{timetable: timetable}
	loop.AddLane(d, clock, Workload{Cues: cues})
	var closed []time.Duration
	d.endFrame = func() { closed = append(closed, clock.now) }
	require.NoError(t, loop.Populate(t.Context()))
	require.NoError(t, loop.Play(t.Context(), d.EndFrame))
	assert.Equal(t,
		[]string{"2.199s", "remove 1", "2.201s", "2.499s", "kill 2", "2.501s", "2.799s", "attach 3 to 1"},
		d.frames[2])
	assert.Equal(t, 2800*time.Millisecond, closed[2])
}

func TestSeveralLanesTakeEachClusterOnceInEachFrame(t *testing.T) {
	loop := newLoop(t, "frames=20", "clusters=7")
	var lock sync.Mutex
	var visited []wire.Cluster
	for range 3 {
		loop.AddLane(newDiary(), &instantClock{}, Workload{Cues: []Cue{{Act: func(at Moment) error {
			lock.Lock()
			defer lock.Unlock()
			visited = append(visited, at.Cluster)
			return nil
		}}}})
	}
	var frames [][]wire.Cluster
	require.NoError(t, loop.Populate(t.Context()))
	require.NoError(t, loop.Play(t.Context(), func(wire.Block) error {
		frames = append(frames, slices.Sorted(slices.Values(visited)))
		visited = nil
		return nil
	}))
	// One frame fills the pipeline. In the one after the last, all have left before the cue.
	want := slices.Repeat([][]wire.Cluster{{1, 2, 3, 4, 5, 6, 7}}, 21)
	assert.Equal(t, append(want, nil), frames)
}

func TestAFailureInAnyLaneEndsPlayBeforeItsFrameIsEnded(t *testing.T) {
	broken := errors.New("broken")
	for failing := range 2 {
		loop := newLoop(t, "frames=5", "clusters=2")
		for lane := range 2 {
			loop.AddLane(newDiary(), &instantClock{}, Workload{Begin: func(k wire.Block) error {
				if lane == failing && k == 2 {
					return broken
				}
				return nil
			}})
		}
		var ended []wire.Block
		require.NoError(t, loop.Populate(t.Context()))
		assert.ErrorIs(t, loop.Play(t.Context(), func(k wire.Block) error {
			ended = append(ended, k)
			return nil
		}), broken)
		assert.Equal(t, []wire.Block{0, 1}, ended)
	}
}

func TestACancellationIsNoticedBeforeTheNextCluster(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	loop := newLoop(t, "frames=5", "clusters=3")
	var last Moment
	loop.AddLane(newDiary(), &instantClock{}, Workload{Cues: []Cue{{Act: func(at Moment) error {
		last = at
		if at.K == 2 && at.Cluster == 2 {
			cancel()
		}
		return nil
	}}}})
	require.NoError(t, loop.Populate(ctx))
	assert.ErrorIs(t, loop.Play(ctx, ignoreFrame), context.Canceled)
	assert.Equal(t, Moment{Cluster: 2, K: 2, Now: 2 * time.Second}, last)
}

func TestAStreamThatEndsEarlyIsServedNoFurtherAndHasOneFrameMore(t *testing.T) {
	loop, d := newLoop(t, "frames=100"), newDiary()
	loop.LastFrame = func() wire.Block { return 2 }
	NewStream(loop).AddLane(d, loop.SteppedClock(d), nil)
	require.NoError(t, loop.Populate(t.Context()))
	require.NoError(t, loop.Play(t.Context(), d.EndFrame))
	// The diary opens a page after each of the frames 0 to 3.
	assert.Equal(t, [][]string{{"add 1", "attach 1 to 1", "serve 1"}, {"serve 1"}, nil, nil, nil}, d.frames)
}
