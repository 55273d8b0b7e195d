package analysis

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Observer takes packets in. An [Analysis] has one, and [Analysis.Split] makes more.
type Observer struct {
	*Analysis
	checks *checks
	// split leaves the opening and closing of frames to [Analysis.EndFrame].
	split    bool
	expected []*evidence
}

// Observe takes a packet that passed a tap at a time since the start of the run.
func (a *Analysis) Observe(tap wire.Tap, at time.Duration, p *wire.Packet) {
	(&Observer{Analysis: a, checks: &a.checks}).Observe(tap, at, p)
}

// Observe takes a packet that passed a tap at a time since the start of the run.
func (a *Observer) Observe(tap wire.Tap, at time.Duration, p *wire.Packet) {
	switch {
	case p.Kind == wire.Start:
		a.start(p.Run)
	case a.run == nil || a.ended || a.gap || a.err != nil:
	case p.Kind == wire.End:
		a.ended, a.last, a.checks.captureDrops = true, min(a.last, wire.Block(p.Run.Frames)), int64(p.Run.Drops)
	case p.Kind == wire.Carrier || tap.Place == wire.D2D && (p.Kind == wire.Schedule || p.Kind == wire.Seats):
	case !a.wellPlaced(tap, p):
		a.checks.damaged++
	case p.Kind == wire.B2DChunk:
		a.observeB2D(tap.Place, at, p)
	case tap.Place == wire.D2D:
		if f, m := a.find(p.Block, wire.Device(tap.Number)); f != nil && m != nil {
			f.devices[m.Slot].hear(p, a.timeliness(at, p.Block+1))
		}
	default:
		a.observeMedium(wire.Cluster(tap.Number), p)
	}
}

func (a *Analysis) start(run *wire.Run) {
	switch want := a.b.Identity(); {
	case a.run != nil:
		a.err = fault.Input("the capture holds more than one run; analyze the capture.pcapng that d2dlab wrote")
	case run.Identity != want:
		a.err = fault.Input("the capture is of another scenario: it has %+v, but scenario.yaml has %+v; "+
			"put back the scenario.yaml that was written with it", run.Identity, want)
	default:
		a.run = new(*run)
	}
}

// wellPlaced checks every number that is later used as an index.
func (a *Analysis) wellPlaced(tap wire.Tap, p *wire.Packet) bool {
	if p.Block == 0 || p.Block > a.b.Frames+1 {
		return false
	}
	coded := len(p.Coded.Coefficients) == a.b.Chunks
	switch tap.Place {
	case wire.Uplink:
		return p.Kind == wire.B2DChunk && coded
	case wire.B2D:
		return p.Kind == wire.B2DChunk && coded && tap.Number == uint32(p.Device)
	case wire.D2D:
		return p.Kind == wire.D2DChunk && coded
	case wire.Medium:
		return p.Kind != wire.B2DChunk && tap.Number > 0 && int(tap.Number) <= a.b.Clusters &&
			p.Deficit == a.b.Lattice.Clamp(p.Deficit) && (coded || p.Kind != wire.D2DChunk)
	}
	return false
}

// find gives frame k if it is in progress, and a device if it has a row in that frame.
func (a *Analysis) find(k wire.Block, device wire.Device) (*frame, *crowd.Member) {
	f := a.frame(k)
	if m := a.roster.Find(device); m != nil && m.In(k) {
		return f, m
	}
	return f, nil
}

// timeliness judges an arrival against the start of frame k.
func (a *Analysis) timeliness(at time.Duration, k wire.Block) timeliness {
	switch deadline := a.b.Begin(k); {
	case at >= deadline:
		return late
	case a.b.Clock.FreeRunning() && at >= deadline-a.b.Guard()/2:
		return borderline
	}
	return inTime
}

func (a *Observer) observeB2D(place wire.Place, at time.Duration, p *wire.Packet) {
	f, m := a.find(p.Block, p.Device)
	switch {
	case m == nil:
		return
	case !m.CutOff(p.Block):
		a.checks.b2d[m.Link].count(place == wire.Uplink)
		if place == wire.B2D && a.timeliness(at, p.Block) == late {
			a.checks.b2d[m.Link].late++
		}
	case place == wire.Uplink:
		a.checks.cutOff++
	}
	switch {
	case f == nil:
		if place == wire.Uplink && p.Block <= a.done {
			a.checks.uncounted++
		}
	case place == wire.Uplink:
		f.devices[m.Slot].b2dSent++
		f.overrun.raise(a.b.Clock.FreeRunning() && at-a.b.Begin(p.Block-1) > a.b.Frame/2)
	default:
		f.devices[m.Slot].receive(p, a.timeliness(at, p.Block))
	}
}

func (a *Observer) observeMedium(cluster wire.Cluster, p *wire.Packet) {
	if p.Kind == wire.Status && p.Block > 1 {
		a.observeOutcome(p)
	}
	f, m := a.find(p.Block, p.Device)
	if f == nil {
		return
	}
	f.overrun.raise(p.Late > a.b.Guard())
	if m == nil {
		return
	}
	switch d := &f.devices[m.Slot]; p.Kind {
	case wire.Status:
		f.seen.raise(true)
		d.cluster, d.life, d.ownDeficit = cluster, p.Life, p.Deficit
	case wire.Report:
		d.reported, d.reportedChunks, d.reportedDeficit = true, p.Chunks, p.Deficit
	case wire.D2DChunk:
		d.d2dSent++
		a.checks.broadcasts++
		sent := broadcast{Broadcast: medium.Of(p), phase: node.Phase(p.Phase)}
		if !a.rows.code.LargeField {
			sent.coefficients = slices.Clone(p.Coded.Coefficients)
		}
		f.media[cluster] = append(f.media[cluster], sent)
		if p.Late > lateTimer {
			a.checks.lateTimers++
		}
	default:
	}
}

// observeOutcome closes a frame as soon as all its devices have told how it went.
func (a *Observer) observeOutcome(p *wire.Packet) {
	k := p.Block - 1
	f, m := a.find(k, p.Device)
	if f == nil || m == nil || f.devices[m.Slot].told {
		return
	}
	f.devices[m.Slot].told, f.devices[m.Slot].outcome = true, p.Previous
	f.overrun.raise(p.Previous.CutShort)
	if a.split {
		return
	}
	f.awaited--
	if f.awaited == 0 {
		a.closeThrough(k)
	}
}
