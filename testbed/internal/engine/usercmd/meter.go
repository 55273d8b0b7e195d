package usercmd

import (
	"time"

	"github.com/d2dlab/d2dlab/results"
)

// meter records a host's traffic over time, in bounded memory. A nil meter records nothing.
type meter struct {
	name string
	// width is the time that each bucket covers. The buckets before from, when the host joined, are left out of its
	// curves.
	width   time.Duration
	buckets []bucket
	from    time.Duration
}

type bucket struct {
	b2dBytes, d2dBytes, drops int64
	wait                      time.Duration
}

func (s bucket) plus(other bucket) bucket {
	return bucket{s.b2dBytes + other.b2dBytes, s.d2dBytes + other.d2dBytes, s.drops + other.drops, max(s.wait, other.wait)}
}

// samplePeriod is the first width of a meter's buckets. The queues are sampled up to twice in that time.
const samplePeriod = 100 * time.Millisecond

func newMeter(name string, from time.Duration) *meter {
	return &meter{name: name, width: samplePeriod, from: from}
}

func (m *meter) add(at time.Duration, more bucket) {
	const mostBuckets = 400
	if m == nil {
		return
	}
	for at/m.width >= mostBuckets {
		halved := make([]bucket, mostBuckets/2, mostBuckets)
		for i, s := range m.buckets {
			halved[i/2] = halved[i/2].plus(s)
		}
		m.buckets, m.width = halved, 2*m.width
	}
	i := int(max(at, 0) / m.width)
	for len(m.buckets) <= i {
		m.buckets = append(m.buckets, bucket{})
	}
	m.buckets[i] = m.buckets[i].plus(more)
}

// curves returns a point for the middle of each bucket, up to the end of the run.
func (m *meter) curves(end time.Duration) results.HostTraffic {
	m.add(end, bucket{})
	found := results.HostTraffic{Name: m.name}
	for i := m.from / m.width; i == 0 || i*m.width+m.width/2 < end; i++ {
		s, seconds := m.buckets[i], min(m.width, max(end-i*m.width, m.width/2)).Seconds()
		at := (i * m.width).Seconds() + seconds/2
		found.B2D = append(found.B2D, results.XY{at, 8 * float64(s.b2dBytes) / seconds})
		found.D2D = append(found.D2D, results.XY{at, 8 * float64(s.d2dBytes) / seconds})
		found.Waits = append(found.Waits, results.XY{at, s.wait.Seconds()})
		found.Drops = append(found.Drops, results.XY{at, float64(s.drops) / seconds})
	}
	return found
}
