package usercmd

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/measure/bins"
	"github.com/d2dlab/d2dlab/results"
)

// meter records a host's traffic over time, in bounded memory. A nil meter records nothing.
type meter struct {
	name string
	// buckets go by the time in nanoseconds. Those before from, when the host joined, are left out of its curves.
	buckets bins.Bins[bucket]
	from    time.Duration
}

type bucket struct {
	b2dBytes, d2dBytes, drops int64
	wait                      time.Duration
}

func (s bucket) Plus(other bucket) bucket {
	return bucket{s.b2dBytes + other.b2dBytes, s.d2dBytes + other.d2dBytes, s.drops + other.drops, max(s.wait, other.wait)}
}

// samplePeriod is the first width of a meter's buckets. The queues are sampled up to twice in that time.
const samplePeriod = 100 * time.Millisecond

func newMeter(name string, from time.Duration) *meter {
	const mostBuckets = 400
	return &meter{name: name, from: from, buckets: bins.Bins[bucket]{Most: mostBuckets, Width: float64(samplePeriod), Sums: make([]bucket, 1)}}
}

func (m *meter) add(at time.Duration, more bucket) {
	if m != nil {
		m.buckets.Add(float64(max(at, 0)), more)
	}
}

// curves returns a point for the middle of each bucket, up to the end of the run.
func (m *meter) curves(end time.Duration) results.HostTraffic {
	m.add(end, bucket{})
	found, width := results.HostTraffic{Name: m.name}, time.Duration(m.buckets.Width)
	for i := m.from / width; i == 0 || i*width+width/2 < end; i++ {
		s, seconds := m.buckets.Sums[i], min(width, max(end-i*width, width/2)).Seconds()
		at := (i * width).Seconds() + seconds/2
		found.B2D = append(found.B2D, results.XY{at, 8 * float64(s.b2dBytes) / seconds})
		found.D2D = append(found.D2D, results.XY{at, 8 * float64(s.d2dBytes) / seconds})
		found.Waits = append(found.Waits, results.XY{at, s.wait.Seconds()})
		found.Drops = append(found.Drops, results.XY{at, float64(s.drops) / seconds})
	}
	return found
}
