package relay

import (
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/results"
)

// Lag is how long after their time frames were delivered. That is delay which the link's settings do not explain.
type Lag struct {
	frames, late   int64
	total, longest time.Duration
}

// A frame is late if it lags by more than lateFrame. A few are late on any machine, so a warning takes one more in
// every hundred, or a mean lag above lateMean.
const lateFrame, lateMean, few = 5 * time.Millisecond, 2 * time.Millisecond, 3

func (l *Lag) add(lag time.Duration) {
	l.frames++
	l.total += max(lag, 0)
	l.longest = max(l.longest, lag)
	if lag > lateFrame {
		l.late++
	}
}

// Summary is nil if no frame was measured.
func (l *Lag) Summary() *results.RelayLag {
	if l.frames == 0 {
		return nil
	}
	return &results.RelayLag{MeanSeconds: l.total.Seconds() / float64(l.frames), LongestSeconds: l.longest.Seconds()}
}

// Warnings returns a warning if the lag could show in a result.
func (l *Lag) Warnings() []string {
	if 100*(l.late-few) <= l.frames && l.total <= time.Duration(l.frames)*lateMean {
		return nil
	}
	s := l.Summary()
	return []string{fmt.Sprintf("the relay could not keep up, and delayed packets by %.1f ms on average and %.1f ms at most, "+
		"on top of the links' own delay and queues; with `clock: virtual` it adds none", 1000*s.MeanSeconds, 1000*s.LongestSeconds)}
}
