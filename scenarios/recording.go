package scenarios

import (
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// settleTraceUnit goes by the form of the trace, or else by the scenario, or else by the trace's header.
func (s *settings) settleTraceUnit(b *blueprint.Blueprint) {
	m := &b.Movement
	_, given := s.origins["churn.trace_unit"]
	switch {
	case m.Trace.InSeconds:
		s.overruled(b, m.Unit != time.Second, "churn.trace_unit", "on "+s.crowdTrace.label()+", whose times are in seconds")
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

// checkPace doubts a table whose people fly or crawl.
func (s *settings) checkPace(b *blueprint.Blueprint) error {
	const crawl = 0.1
	m, trace := &b.Movement, b.Movement.Trace
	_, unitGiven := s.origins["churn.trace_unit"]
	switch pace := trace.Pace / m.Unit.Seconds(); {
	case pace > movement.AbsurdSpeed && trace.WildLine > 0 && trace.Guessed:
		return s.blame("churn.trace")("line %d has a position that is far from all others; mend the row or remove it", trace.WildLine)
	case pace > movement.AbsurdSpeed && trace.WildLine > 0:
		b.Notices = append(b.Notices, fmt.Sprintf("line %d of churn.trace has a position that is far from all others", trace.WildLine))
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
