package analysis

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/medium"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Observe takes a packet that passed a tap at a time since the start of the run.
func (a *Analysis) Observe(tap wire.Tap, at time.Duration, p *wire.Packet) {
	switch {
	case p.Kind == wire.Start:
		a.start(p.Run)
	case a.run == nil || a.ended || a.gap || a.err != nil:
	case p.Kind == wire.End:
		a.ended, a.checks.captureDrops = true, int64(p.Run.Drops)
	case p.Kind == wire.Carrier || tap.Place == wire.D2D && p.Kind == wire.Schedule:
	case !a.wellPlaced(tap, p):
		a.checks.damaged++
	case p.Kind == wire.B2DChunk:
		a.observeB2D(tap.Place, at, p)
	case tap.Place == wire.D2D:
		if f := a.frame(p.Block); f != nil {
			f.devices[tap.Number].hear(p, a.timeliness(at, p.Block+1))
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
	devices := uint32(len(a.roster))
	if uint32(p.Device) >= devices || p.Block == 0 || p.Block > a.b.Frames+1 {
		return false
	}
	coded := len(p.Coded.Coefficients) == a.b.Chunks
	switch tap.Place {
	case wire.Uplink:
		return p.Kind == wire.B2DChunk && coded
	case wire.B2D:
		return p.Kind == wire.B2DChunk && coded && tap.Number == uint32(p.Device)
	case wire.D2D:
		return p.Kind == wire.D2DChunk && coded && tap.Number < devices
	case wire.Medium:
		return p.Kind != wire.B2DChunk && tap.Number > 0 && int(tap.Number) <= a.b.Clusters && p.Deficit == a.b.Lattice.Clamp(p.Deficit)
	}
	return false
}

// timeliness judges an arrival against the start of frame k.
func (a *Analysis) timeliness(at time.Duration, k wire.Block) timeliness {
	switch deadline := a.b.Begin(k); {
	case at >= deadline:
		return late
	case a.b.Clock == blueprint.Real && at >= deadline-a.b.Guard()/2:
		return borderline
	}
	return inTime
}

func (a *Analysis) observeB2D(place wire.Place, at time.Duration, p *wire.Packet) {
	presence := &a.roster[p.Device]
	switch {
	case !presence.In(p.Block):
	case !presence.CutOff(p.Block):
		a.checks.b2d.count(place == wire.Uplink)
		if place == wire.B2D && a.timeliness(at, p.Block) == late {
			a.checks.lateChunks++
		}
	case place == wire.Uplink:
		a.checks.cutOff++
	}
	f := a.frame(p.Block)
	switch {
	case f == nil:
		if place == wire.Uplink && presence.In(p.Block) && p.Block <= a.done {
			a.checks.uncounted++
		}
	case place == wire.Uplink:
		f.devices[p.Device].b2dSent++
		f.overrun = f.overrun || a.b.Clock == blueprint.Real && at-a.b.Begin(p.Block-1) > a.b.Frame/2
	default:
		f.devices[p.Device].receive(p, a.timeliness(at, p.Block))
	}
}

func (a *Analysis) observeMedium(cluster wire.Cluster, p *wire.Packet) {
	if p.Kind == wire.Status && p.Block > a.roster[p.Device].First {
		a.observeOutcome(p)
	}
	f := a.frame(p.Block)
	if f == nil {
		return
	}
	f.overrun = f.overrun || p.Late > a.b.Guard()
	switch d := &f.devices[p.Device]; p.Kind {
	case wire.Status:
		f.seen = true
		d.cluster, d.life, d.ownDeficit = cluster, p.Life, p.Deficit
	case wire.Report:
		d.reported, d.reportedChunks, d.reportedDeficit = true, p.Chunks, p.Deficit
	case wire.D2DChunk:
		d.d2dSent++
		a.checks.broadcasts++
		f.media[cluster] = append(f.media[cluster], broadcast{medium.Of(p), node.Phase(p.Phase)})
		if p.Late > lateTimer {
			a.checks.lateTimers++
		}
	default:
	}
}

// observeOutcome closes a frame as soon as all its devices have told how it went.
func (a *Analysis) observeOutcome(p *wire.Packet) {
	k := p.Block - 1
	f := a.frame(k)
	if f == nil || f.devices[p.Device].told || !a.roster[p.Device].In(k) {
		return
	}
	f.devices[p.Device].told, f.devices[p.Device].outcome = true, p.Previous
	f.overrun = f.overrun || p.Previous.CutShort
	if f.awaited--; f.awaited == 0 {
		a.closeThrough(k)
	}
}
