package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// story gathers what a report tells of a run, with some frames to replay.
type story struct {
	ignoring
	b      *blueprint.Model
	ranker *ranker
	writer *history.Writer
	tracks crowd.Slots[history.Track]
}

func newStory(b *blueprint.Model, r *ranker) *story {
	return &story{b: b, ranker: r, writer: history.NewWriter(&b.Crowd, b.Measured())}
}

func (s *story) addRow(r *row) {
	if r.first {
		s.tracks.Reset(r.member)
	}
	s.writer.Add(r.outline(), s.tracks.Of(r.member))
}

func (s *story) endDevice(m *crowd.Member, _ wire.Block) {
	s.writer.End(s.tracks.Of(m), describe(s.b, m))
}

func (s *story) fill(result *Result) { result.Story = s.writer.Finish() }

// addCluster offers it to the replay.
func (s *story) addCluster(c *cluster) {
	k, number := c.rows[0].frame, c.rows[0].cluster
	if number == 0 || !s.writer.Replays(k) {
		return
	}
	has := func(d wire.Device) bool {
		return slices.ContainsFunc(c.rows, func(r *row) bool { return r.device == d })
	}
	s.writer.AddToReplay(k, has, func() history.Cluster {
		shown := history.Cluster{Number: number, Broadcasts: []history.Broadcast{}}
		for _, r := range c.rows {
			shown.Devices = append(shown.Devices, s.inReplay(r))
		}
		for _, b := range c.air {
			shown.Broadcasts = append(shown.Broadcasts, history.Broadcast{Slot: b.Slot, From: b.Sender, Collided: b.Collided})
		}
		return shown
	})
}

func (s *story) inReplay(r *row) history.ReplayDevice {
	shown := history.ReplayDevice{
		Device: r.device, B2D: r.b2dReceived, D2D: r.d2dReceived, Sent: int(r.d2dSent), Decoded: r.decoded, Cause: r.cause,
		Gains: s.ranker.gains(r),
	}
	for _, heard := range r.heard[:r.d2dReceived] {
		shown.Heard = append(shown.Heard, heard.slot)
	}
	if person := crowd.PersonOf(&s.b.Crowd, r.member); len(person.Path) > 0 {
		at := person.At(s.b.TickOf(r.frame))
		shown.At = &[2]float32{float32(at.X), float32(at.Y)}
	}
	return shown
}
