package analysis

import (
	"fmt"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// This file turns sums of rows into figures: those of the run, of each group and of each device.

// sums adds up rows.
type sums struct {
	frames, decoded               int64
	b2dSent, b2dReceived, d2dSent int64
	deficit, cost, transfer       float64
	// entries counts the lives that began by taking part, and so paid the fee.
	entries int64
	// reports counts the rows in which the device took part, and firstReports those of them that were its very first.
	reports, firstReports int64
}

// sumsOf gives those of a single row.
func sumsOf(r *row, b *blueprint.Model) sums {
	blocks := b.Lattice.Blocks(r.deficit)
	return sums{
		frames: 1, decoded: oneIf(r.decoded),
		b2dSent: int64(r.b2dSent), b2dReceived: int64(r.b2dReceived), d2dSent: int64(r.d2dSent),
		deficit: blocks, cost: b.Cost.Of(blocks), transfer: r.transfer,
		entries: oneIf(r.reported && r.newLife), reports: oneIf(r.reported),
		firstReports: oneIf(r.reported && r.frame == r.member.First),
	}
}

func oneIf(holds bool) int64 {
	if holds {
		return 1
	}
	return 0
}

func (s *sums) add(t *sums) {
	*s = sums{
		frames: s.frames + t.frames, decoded: s.decoded + t.decoded,
		b2dSent: s.b2dSent + t.b2dSent, b2dReceived: s.b2dReceived + t.b2dReceived, d2dSent: s.d2dSent + t.d2dSent,
		deficit: s.deficit + t.deficit, cost: s.cost + t.cost, transfer: s.transfer + t.transfer,
		entries: s.entries + t.entries, reports: s.reports + t.reports, firstReports: s.firstReports + t.firstReports,
	}
}

func (s *sums) mean(sum float64) float64  { return sum / float64(max(s.frames, 1)) }
func (s *sums) share(count int64) float64 { return s.mean(float64(count)) }
func (s *sums) delivery() float64         { return s.share(s.decoded) }

func (s *sums) savings(chunks int) float64 {
	alone := s.frames * int64(chunks)
	return float64(alone-s.b2dSent) / float64(max(alone, 1))
}

// ofRun fills in the figures of the whole crowd.
func (t *tally) ofRun(s *results.Summary) {
	all := &t.all
	s.Devices, s.DeviceFrames, s.MeanDevices = all.devices, all.frames, float64(all.frames)/float64(max(s.Frames, 1))
	s.DeliveryRatio, s.DeliveryGap = all.delivery(), all.share(t.idealDecoded-all.decoded)
	s.B2DSent, s.B2DReceived, s.D2DSent = all.b2dSent, all.b2dReceived, all.d2dSent
	s.B2DSavings, s.SharingGain = all.savings(t.b.Chunks), t.sharingGain(all)
	s.MeanDeficit, s.MeanCost = all.mean(all.deficit), all.mean(all.cost)
	s.Collisions, s.Departures = t.collisions, t.departures
}

func (t *tally) ofGroup(c *cohort) results.Group {
	paid, net := t.pricing.money(c)
	return results.Group{
		Group: c.name, Devices: c.devices, DeviceFrames: c.frames, DeliveryRatio: c.delivery(),
		MeanB2DSent: c.share(c.b2dSent), MeanB2DReceived: c.share(c.b2dReceived), MeanD2DSent: c.share(c.d2dSent),
		B2DSavings: c.savings(t.b.Chunks), SharingGain: t.sharingGain(c),
		MeanCost: c.mean(c.cost), MeanPayment: paid, NetCost: net,
	}
}

const devicesHeader = "device,group,trace_id,behaviour,first_frame,frames,delivery_ratio," +
	"b2d_sent,b2d_received,d2d_sent,mean_deficit,stalls,longest_stall_seconds\n"

// appendFigures adds a device's columns of devices.csv, from first_frame on.
func (d *viewer) appendFigures(line []byte, b *blueprint.Model) []byte {
	return fmt.Appendf(line, "%d,%d,%.10g,%d,%d,%d,%.10g,%d,%.10g\n", d.first, d.frames, d.delivery(),
		d.b2dSent, d.b2dReceived, d.d2dSent, d.mean(d.deficit), d.track.Stalls, b.Begin(d.track.Longest).Seconds())
}
