package analysis

import (
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/results"
)

// lateTimer is how late a broadcast may start before it counts as late.
const lateTimer = time.Millisecond

// checks gathers the evidence for and against a run's figures.
type checks struct {
	captureDrops, stray, damaged    int64
	missing, disagreements, corrupt int64
	altered                         bool
	// uncounted chunks left the server after their rows were written.
	uncounted         int64
	firstDisagreement string
	// warnings are the engine's.
	warnings []string
	// b2d is by link. faded is how many D2D chunks the radio is expected to have lost.
	b2d                                    []linkCounts
	d2d                                    linkCounts
	faded                                  float64
	cutOff                                 int64
	broadcasts                             int64
	lateTimers, sharedSlots, overrunFrames int64
}

// linkCounts counts the chunks that went into links and came out.
type linkCounts struct{ sent, arrived, late int64 }

func (p *linkCounts) count(sent bool) {
	if sent {
		p.sent++
	} else {
		p.arrived++
	}
}

func (p linkCounts) plus(q linkCounts) linkCounts {
	return linkCounts{p.sent + q.sent, p.arrived + q.arrived, p.late + q.late}
}

func (p linkCounts) loss() float64 { return float64(p.sent-p.arrived) / float64(max(p.sent, 1)) }

// compare checks a row against the device's own record of it.
func (c *checks) compare(r *row, missing, killed bool) {
	if missing || !r.told && !killed {
		c.missing++
	}
	if !r.told {
		return
	}
	own := r.outcome
	if own.Corrupt {
		c.corrupt++
	}
	if int(own.B2DReceived) == r.b2dReceived && int(own.D2DReceived) == r.d2dReceived && own.Decoded == r.decoded &&
		own.Deficit == r.deficit {
		return
	}
	c.disagreements++
	if c.disagreements == 1 {
		c.firstDisagreement = fmt.Sprintf("in frame %d device %d counted %d B2D and %d D2D chunks (decoded: %t), and the capture shows %d and %d (%t)",
			r.frame, r.device, own.B2DReceived, own.D2DReceived, own.Decoded, r.b2dReceived, r.d2dReceived, r.decoded)
	}
}

// countD2D counts the chunks that a cluster's devices could have heard, that they did, and that the radio
// should have cost.
func (c *checks) countD2D(b *blueprint.Model, in *cluster) {
	for _, r := range in.rows {
		if r.frame == r.member.Killed {
			continue
		}
		c.d2d.sent += int64(max(len(in.air)-int(r.d2dSent), 0))
		c.d2d.arrived += int64(r.d2dArrived)
		for _, sender := range in.rows {
			if b.Radio != nil && sender != r && sender.d2dSent > 0 {
				at := b.TickOf(r.frame)
				from, to := crowd.PersonOf(&b.Crowd, sender.member).At(at), crowd.PersonOf(&b.Crowd, r.member).At(at)
				c.faded += float64(sender.d2dSent) * b.Radio.Loss(to.Distance(from))
			}
		}
	}
}

func (a *Analysis) fidelity(complete bool) results.Fidelity {
	c := &a.checks
	var b2d linkCounts
	for _, p := range c.b2d {
		b2d = b2d.plus(p)
	}
	f := results.Fidelity{
		Problems: []string{}, Warnings: append([]string{}, c.warnings...),
		CaptureDrops: c.captureDrops, StrayPackets: c.stray, Disagreements: c.disagreements,
		B2DLoss: b2d.loss(), D2DLoss: c.d2d.loss(), B2DCutOff: c.cutOff, B2DLate: b2d.late,
		LateTimers: c.lateTimers, SharedSlots: c.sharedSlots, OverrunFrames: c.overrunFrames,
	}
	note := func(list *[]string, holds bool, format string, args ...any) {
		if holds {
			*list = append(*list, fmt.Sprintf(format, args...))
		}
	}
	cure := "check that nothing else edits the capture or the emulated links"
	if a.b.Clock == blueprint.Real {
		cure = "if the machine could not keep up, use `clock: lockstep`"
	}
	note(&f.Problems, c.captureDrops > 0, "the capture missed %d packets: %s", c.captureDrops, cure)
	note(&f.Problems, c.damaged > 0, "%d packets in the capture are damaged or out of place", c.damaged)
	note(&f.Problems, c.altered,
		"the capture is damaged or was edited: it does not hold exactly the packets that were recorded")
	note(&f.Problems, a.gap, "frame %d is missing from the capture, so later frames cannot be measured", a.done+1)
	note(&f.Problems, c.uncounted > 0,
		"the server sent %d chunks after their frames were over, so savings are overstated: %s", c.uncounted, cure)
	note(&f.Problems, c.missing > 0, "%d rows lack their device's status: %s", c.missing, cure)
	note(&f.Problems, c.disagreements > 0, "devices and capture disagree on %d rows; %s: %s",
		c.disagreements, c.firstDisagreement, cure)
	note(&f.Problems, c.corrupt > 0,
		"%d decoded blocks differ from the source; check that stream.source did not change during the run", c.corrupt)
	const wrongLoss = "%s.loss is %.4g%%, but %.4g%% of %d chunks were lost, which chance cannot explain: %s"
	for n, p := range c.b2d {
		l := &a.b.Links[n]
		// Chunks still in flight at the end look lost, so a slow link is only checked for losing too few.
		excess, slow := l.Excess(p.sent, p.sent-p.arrived), a.b.MayBeLate(l)
		note(&f.Problems, complete && (excess < 0 || excess > 0 && !slow), wrongLoss,
			"b2d", 100*l.Loss, 100*p.loss(), p.sent, cure)
		note(&f.Problems, p.late > 0 && !slow,
			"%d chunks arrived after their frames, which the link's settings cannot explain: %s", p.late, cure)
	}
	air := link.Impairment{Loss: a.b.D2DLoss + (1-a.b.D2DLoss)*c.faded/float64(max(c.d2d.sent, 1))}
	note(&f.Problems, complete && air.Excess(c.d2d.sent, c.d2d.sent-c.d2d.arrived) != 0, wrongLoss,
		"d2d", 100*air.Loss, 100*f.D2DLoss, c.d2d.sent, cure)
	f.OK = len(f.Problems) == 0

	const lockstep = "; `clock: lockstep` is the cure"
	note(&f.Warnings, c.lateTimers*100 > c.broadcasts, "%d of %d broadcasts started over %v late"+lockstep,
		c.lateTimers, c.broadcasts, lateTimer)
	note(&f.Warnings, c.sharedSlots > 0, "late timers put two broadcasts in each of %d slots, and both count"+lockstep,
		c.sharedSlots)
	note(&f.Warnings, c.overrunFrames > 0, "%d frames overran their timetable"+lockstep, c.overrunFrames)
	note(&f.Warnings, c.stray > 0, "the capture holds %d packets that are not d2dlab's", c.stray)
	note(&f.Warnings, a.run != nil && a.run.Netem && !a.run.Seeded &&
		(a.b.AnyLink(func(l *blueprint.Link) bool { return l.Loss > 0 }) || a.b.Lossy),
		"this kernel's netem takes no seed (Linux 6.6 does), so the run will not repeat; with `b2d.link: relay` it would")
	if a.run != nil && a.run.Netem {
		bias := a.b.NetemBias()
		note(&f.Warnings, bias != "", "%s; use `b2d.link: relay`, or `auto`", bias)
	}
	return f
}
