package timeline

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// stepped is a diary whose devices each have one thing to do, at a set time.
type stepped struct {
	*diary
	due map[wire.Device]time.Duration
}

func (s stepped) Deadline(m *crowd.Member) time.Duration {
	if at, waits := s.due[m.Device]; waits {
		return at
	}
	return wire.Never
}

func (s stepped) Advance(now time.Duration, members ...*crowd.Member) error {
	var devices []wire.Device
	for _, m := range members {
		devices = append(devices, m.Device)
		if s.Deadline(m) <= now {
			delete(s.due, m.Device)
		}
	}
	return s.note("advance %v to %v", devices, now)
}

func (s stepped) Release(m *crowd.Member, before time.Duration) error {
	return s.note("release %d before %v", m.Device, before)
}

// firstFrame gives what is done in frame 1, which lasts from 1 s to 2 s.
func firstFrame(t *testing.T, loop *Loop, due map[wire.Device]time.Duration) []string {
	t.Helper()
	s := stepped{newDiary(), due}
	NewStream(loop).AddLane(s, loop.SteppedClock(s), nil)
	require.NoError(t, loop.Populate(t.Context()))
	require.NoError(t, loop.Play(t.Context(), s.EndFrame))
	return s.frames[1]
}

func TestTheSteppedClockTakesReportsThenChunksThenSlotsByDeadline(t *testing.T) {
	loop := newLoop(t, "frames=2", "devices=3")
	assert.Equal(t, []string{
		"advance [1 2 3] to 1.05s",
		"serve 1",
		"serve 2",
		"serve 3",
		"release 1 before 2s",
		"release 2 before 2s",
		"release 3 before 2s",
		"advance [2] to 1.2s",
		"advance [1] to 1.9s",
	}, firstFrame(t, loop, map[wire.Device]time.Duration{
		1: 1900 * time.Millisecond,
		2: 1200 * time.Millisecond,
		// This belongs to the next frame.
		3: 2 * time.Second,
	}))
}

func TestAnotherCueDoesNotChangeWhatTheSteppedClockDoesAtEachStep(t *testing.T) {
	loop := newLoop(t, "frames=1")
	s := stepped{newDiary(), map[wire.Device]time.Duration{1: 1200 * time.Millisecond}}
	cue := func(step Step, after time.Duration, name string) Cue {
		return Cue{step, after, func(Moment) error { return s.note("%s", name) }}
	}
	loop.AddLane(s, loop.SteppedClock(s), Workload{Cues: []Cue{
		cue(Serve, 10*time.Millisecond, "early"),
		cue(Announce, 100*time.Millisecond, "announce"),
		cue(Serve, 300*time.Millisecond, "late"),
	}})
	require.NoError(t, loop.Populate(t.Context()))
	require.NoError(t, loop.Play(t.Context(), s.EndFrame))
	assert.Equal(t,
		[]string{"advance [1] to 1.05s", "early", "release 1 before 2s", "announce", "late", "advance [1] to 1.2s"},
		s.frames[1])
}

func TestAKilledDeviceReceivesAndActsOnlyBeforeTheMiddleOfItsFrame(t *testing.T) {
	loop := newLoop(t, "frames=1", "devices=2", "churn.events=[{frame: 1, kill: 1}, {frame: 1, kill: 2}]")
	assert.Equal(t, []string{
		"advance [1 2] to 1.05s",
		"release 1 before 1.5s",
		"release 2 before 1.5s",
		"advance [1] to 1.499s",
		"kill 2",
		"kill 1",
	}, firstFrame(t, loop, map[wire.Device]time.Duration{1: 1499 * time.Millisecond, 2: 1500 * time.Millisecond}))
}

func TestDevicesThatAreDueAtOnceGoByTheirLots(t *testing.T) {
	winners := map[wire.Device]bool{}
	for seed := range 16 {
		loop := newLoop(t, "frames=1", "devices=2", fmt.Sprint("seed=", seed))
		winner := wire.Device(1)
		if loop.Run.Lot(2, 1) < loop.Run.Lot(1, 1) {
			winner = 2
		}
		winners[winner] = true
		const due = 1200 * time.Millisecond
		steps := firstFrame(t, loop, map[wire.Device]time.Duration{1: due, 2: due})
		assert.Equal(t, fmt.Sprintf("advance [%d] to 1.2s", winner), steps[len(steps)-2])
	}
	assert.Len(t, winners, 2, "the seeds must try both orders")
}
