package timeline

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
)

// diary is a network of devices that do nothing. It notes what is done to them in each frame.
type diary struct {
	frames   [][]string
	endFrame func()
}

func (d *diary) note(format string, args ...any) error {
	d.frames[len(d.frames)-1] = append(d.frames[len(d.frames)-1], fmt.Sprintf(format, args...))
	return nil
}

func (d *diary) Add(m *crowd.Member) error    { return d.note("add %d", m.Device) }
func (d *diary) Attach(m *crowd.Member) error { return d.note("attach %d to %d", m.Device, m.Cluster) }
func (d *diary) Remove(m *crowd.Member) error { return d.note("remove %d", m.Device) }
func (d *diary) Kill(m *crowd.Member) error   { return d.note("kill %d", m.Device) }
func (d *diary) SetLink(m *crowd.Member, up bool) error {
	return d.note("link %d up: %t", m.Device, up)
}
func (d *diary) Serve(m *crowd.Member, _ *wire.Packet) error   { return d.note("serve %d", m.Device) }
func (d *diary) Announce(wire.Cluster, *wire.Packet) error     { return nil }
func (d *diary) Release(*crowd.Member, time.Duration) error    { return nil }
func (d *diary) Advance(time.Duration, ...*crowd.Member) error { return nil }
func (d *diary) Flush(time.Duration) error                     { return nil }
func (d *diary) Refresh([]*crowd.Member) error                 { return nil }
func (d *diary) Deadline(*crowd.Member) time.Duration          { return wire.Never }

func (d *diary) BeginCluster(wire.Cluster) error { return nil }

func (d *diary) EndFrame(wire.Block) error {
	d.frames = append(d.frames, nil)
	d.endFrame()
	return nil
}

func play(t *testing.T, endFrame func(*Loop), overrides ...string) (frames []string) {
	t.Helper()
	s, err := scenarios.Parse(nil, append(overrides, "b2d.send=1")...)
	require.NoError(t, err)
	loop := New(s.Blueprint().Run())
	network := &diary{frames: [][]string{nil}, endFrame: func() { endFrame(loop) }}
	NewStream(loop).AddLane(network, loop.SteppedClock(network), nil)
	require.NoError(t, loop.Populate(t.Context()))
	require.NoError(t, loop.Play(t.Context(), network.EndFrame))
	for _, frame := range network.frames {
		frames = append(frames, strings.Join(frame, ", "))
	}
	return frames
}

func TestEachEventComesInTimeForItsFrame(t *testing.T) {
	assert.Equal(t, []string{
		"add 1, add 2, attach 1 to 1, attach 2 to 2, serve 1, serve 2",
		"link 1 up: false, serve 1, serve 2, add 3",
		"serve 3, link 1 up: true, serve 1, attach 1 to 2, attach 3 to 1",
		"serve 3, remove 2, serve 1, kill 1",
		"",
		"remove 3",
		"",
	}, play(t, func(*Loop) {}, "frames=4", "clusters=2", "devices=1",
		"churn.events=[{frame: 2, outage: 1, frames: 1}, {frame: 3, join: 1}, {frame: 3, move: 1, to: 2}, {frame: 3, leave: 2}, {frame: 3, kill: 1}]"))
}

func TestAShuffleKeepsTheSizesAndFavoursNoCluster(t *testing.T) {
	const frames = 3000
	visits := map[wire.Cluster]int{}
	play(t, func(l *Loop) {
		if len(l.Members(1)) > 0 {
			all := slices.Concat(l.Members(1), l.Members(2), l.Members(3))
			require.Equal(t, []int{2, 2}, []int{len(l.Members(1)), len(l.Members(2))})
			require.ElementsMatch(t, l.Roster.Present(), all)
			visits[l.Roster.Find(1).Cluster]++
		}
	}, fmt.Sprint("frames=", frames), "clusters=3", "devices=2", "churn.mobility=shuffle")
	for cluster := range wire.Cluster(3) {
		assert.InDelta(t, frames/3, visits[cluster+1], 120)
	}
}

func TestAPreviewGivesEachDeviceTheSlotThatTheLoopWill(t *testing.T) {
	crowded := []string{"frames=200", "churn={arrivals: 3/s, stay: 0.7, events: [{frame: 9, kill: 1}, {frame: 20, join: 1}]}"}
	played, foreseen := map[wire.Device]int32{}, map[wire.Device]int32{}
	var preview *Preview
	play(t, func(l *Loop) {
		if preview == nil {
			preview = NewPreview(l.Run)
		}
		for _, m := range l.Roster.Present() {
			played[m.Device] = m.Slot
		}
	}, crowded...)
	for _, m := range slices.Concat(preview.Until(50), preview.Until(200)) {
		foreseen[m.Device] = m.Slot
	}
	assert.Greater(t, len(played), 200)
	assert.Equal(t, played, foreseen)
}
