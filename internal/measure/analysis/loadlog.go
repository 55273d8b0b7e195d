package analysis

import (
	"github.com/d2dlab/d2dlab/internal/measure/bins"
	"github.com/d2dlab/d2dlab/results"
)

// LoadLog keeps a cell's load in each frame, in room that does not grow with the run. The zero value has no frame.
type LoadLog struct {
	all        loadSpan
	fullFrames int
	spans      bins.Bins[loadSpan]
}

type loadSpan struct {
	frames    int
	sum, peak float64
}

func (s loadSpan) Plus(other loadSpan) loadSpan {
	return loadSpan{s.frames + other.frames, s.sum + other.sum, max(s.peak, other.peak)}
}

// Add takes the next frame.
func (l *LoadLog) Add(load float64, full bool) {
	const mostSpans = 600
	if l.all.frames == 0 {
		l.spans = bins.Bins[loadSpan]{Most: mostSpans, Width: 1}
	}
	frame := loadSpan{1, load, load}
	l.spans.Add(float64(l.all.frames), frame)
	l.all = l.all.Plus(frame)
	if full {
		l.fullFrames++
	}
}

// Summary is over all frames.
func (l *LoadLog) Summary() *results.CellLoad {
	frames := float64(max(l.all.frames, 1))
	return &results.CellLoad{Mean: l.all.sum / frames, Peak: l.all.peak, ShareFull: float64(l.fullFrames) / frames}
}

// Curves has the load by frame, for a log that starts at frame first.
func (l *LoadLog) Curves(first int) []results.Curve {
	mean, peak := results.Curve{Name: "load"}, results.Curve{Name: "peak"}
	for i, span := range l.spans.Sums {
		middle := float64(first) + float64(i)*l.spans.Width + float64(span.frames-1)/2
		mean.Points = append(mean.Points, results.XY{middle, span.sum / float64(span.frames)})
		peak.Points = append(peak.Points, results.XY{middle, span.peak})
	}
	if l.spans.Width <= 1 {
		return []results.Curve{mean}
	}
	return []results.Curve{mean, peak}
}
