package scenarios

import (
	"fmt"
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
)

// buildRecording lets a trace decide who is there.
func (s *settings) buildRecording(b *blueprint.Blueprint) error {
	switch {
	case s.crowdTrace == nil:
		s.warnOfNoEffect(b, s.Movement.Start != 0 || s.Movement.Unit != time.Second,
			"churn.trace_start or trace_unit", "without churn.trace")
		s.warnOfNoEffect(b, s.Movement.Clustering != blueprint.Keep, "churn.clustering", "without churn.trace")
		return nil
	case b.Departs || b.Sizes != nil || b.Mobility != blueprint.Still:
		return s.blame("churn.trace", "churn.arrivals", "churn.mobility", "devices")(
			"the trace decides who is there and with whom; set churn.arrivals and churn.mobility to none, and devices to the most in a cluster")
	}
	for _, e := range s.events {
		if e.action != blueprint.Kill && e.action != blueprint.Outage {
			return e.Errorf("churn.events",
				"churn.trace decides who is there and with whom, so there can be no %s; only kill and outage work with it", e.action)
		}
	}
	s.warnOfNoEffect(b, s.Clusters != 1, "clusters", "with churn.trace")
	b.Movement.Trace, b.Clusters = s.crowdTrace.data, 0
	s.settleTraceUnit(b)
	s.describeTrace(b)
	return s.checkPace(b)
}

// settleTraceUnit takes the unit of time from the trace's format, or else from the scenario, or else from the trace's
// header.
func (s *settings) settleTraceUnit(b *blueprint.Blueprint) {
	m := &b.Movement
	_, given := s.origins["churn.trace_unit"]
	switch {
	case m.Trace.InSeconds:
		s.warnOfNoEffect(b, m.Unit != time.Second, "churn.trace_unit", "on "+s.crowdTrace.label()+", whose times are in seconds")
		m.Unit = time.Second
	case m.Trace.Unit > 0 && !given:
		m.Unit = m.Trace.Unit
	case m.Trace.Unit > 0 && m.Trace.Unit != m.Unit:
		b.Notices = append(b.Notices,
			fmt.Sprintf("churn.trace_unit is %v, although the header of %s says %v", m.Unit, s.crowdTrace.label(), m.Trace.Unit))
	}
}

func (s *settings) describeTrace(b *blueprint.Blueprint) {
	m, trace := &b.Movement, b.Movement.Trace
	note := fmt.Sprintf("Read %s as %s: %d people over %v",
		s.crowdTrace.label(), trace.Form, len(trace.People), roughly(lengthOf(m)))
	if trace.HasPositions() {
		note += fmt.Sprintf(", at %.2g m/s on average", trace.Speed()/m.Unit.Seconds())
	}
	if !trace.InSeconds {
		note += fmt.Sprintf(", with times in units of %v (churn.trace_unit)", m.Unit)
	}
	b.Notes = append(b.Notes, note+".")
	if one, other, found := trace.Lookalikes(); found {
		b.Notices = append(b.Notices,
			fmt.Sprintf("churn.trace names both %q and %q, who count as two people; if they are one, spell them alike",
				textfile.Clip(one), textfile.Clip(other)))
	}
}

// checkPace refuses or warns of a trace whose people move implausibly fast or slowly, which suggests a wrong unit.
func (s *settings) checkPace(b *blueprint.Blueprint) error {
	const crawl = 0.1
	m, trace := &b.Movement, b.Movement.Trace
	_, unitGiven := s.origins["churn.trace_unit"]
	switch pace := trace.Pace / m.Unit.Seconds(); {
	case pace > movement.AbsurdSpeed && trace.OutlierLine > 0 && trace.Guessed:
		return s.blame("churn.trace")("line %d has a position that is far from all others; mend the row or remove it", trace.OutlierLine)
	case pace > movement.AbsurdSpeed && trace.OutlierLine > 0:
		b.Notices = append(b.Notices, fmt.Sprintf("line %d of churn.trace has a position that is far from all others", trace.OutlierLine))
	case pace > movement.AbsurdSpeed && trace.Guessed:
		return s.blame("churn.trace")("without a header it would be read as time, id, x and y, but then people move at %.0f m/s; "+
			"name its columns in a header, give positions in metres, or set churn.trace_unit", pace)
	case pace > movement.AbsurdSpeed:
		b.Notices = append(b.Notices,
			fmt.Sprintf("the people of churn.trace move at %.0f m/s; check that its positions are in metres, and the unit of its times", pace))
	case pace > 0 && pace < crawl && !unitGiven && !trace.InSeconds && trace.Unit == 0:
		b.Notices = append(b.Notices,
			"with times in seconds, the people of churn.trace barely move; if its times count video frames, set churn.trace_unit, such as to 40ms")
	}
	return nil
}

func lengthOf(m *blueprint.Movement) time.Duration {
	return time.Duration(min(float64(m.Trace.End)/movement.TicksPerUnit*float64(m.Unit), 1<<62))
}

// framesToTheEnd is how many frames it takes to play the rest of a recording. It is 0 without a recording, and for one
// of no length.
func framesToTheEnd(b *blueprint.Blueprint) float64 {
	if b.Movement.Trace == nil || b.Movement.Trace.End <= 0 {
		return 0
	}
	return max(math.Floor(float64(lengthOf(&b.Movement)-b.Movement.Start)/float64(b.Frame))+1, 1)
}

func hasPositions(b *blueprint.Blueprint) bool {
	return b.Movement.Trace != nil && b.Movement.Trace.HasPositions()
}

// highestAtStart is the highest device number that the first event can name. A recording's devices are checked later,
// after the census.
func highestAtStart(b *blueprint.Blueprint) int {
	if b.Movement.Trace != nil {
		return math.MaxInt
	}
	return b.Starting()
}

// checkRecording checks the run and its events against the people who are in the recording.
func (s *settings) checkRecording(b *blueprint.Blueprint, known []crowd.Member) error {
	m, c := &b.Movement, &b.Census
	if m.Trace == nil {
		return nil
	}
	b.Clusters = c.Peak
	if c.Known == 0 {
		return s.blame("churn.trace_start", "churn.trace",
			"churn.trace_unit")("nobody is there during the run, and the trace lasts %v; check churn.trace_start and churn.trace_unit", roughly(lengthOf(m)))
	}
	if !m.Trace.StayOn && b.TickOf(b.Frames) > m.Trace.End {
		b.Notices = append(b.Notices,
			fmt.Sprintf("churn.trace ends after %v, and nobody is there in the frames after that", roughly(lengthOf(m))))
	}
	for _, e := range s.events {
		if e.frame <= int(b.Frames) &&
			(e.subject > c.Known || e.action == blueprint.Kill &&
				(e.frame < int(known[e.subject-1].First) || e.frame > int(known[e.subject-1].Last))) {
			return e.Errorf("churn.events",
				"the trace does not have device %d there in frame %d; devices.csv of a run without events says when each is", e.subject, e.frame)
		}
	}
	return nil
}
