package link

import (
	"fmt"
	"sync"
	"time"
	"weak"
)

// sampledLaws spares the runs of a study from sampling the same links again, which takes milliseconds for each size of burst.
var sampledLaws = lawCache{laws: map[lawKey]func() []float64{}}

type lawCache struct {
	lock sync.Mutex
	laws map[lawKey]func() []float64
}

// lawKey holds its trace weakly, so that the cache keeps no recording in memory.
type lawKey struct {
	untraced Impairment
	trace    weak.Pointer[Trace]
	sizes    string
	bytes    int
	period   time.Duration
}

func (c *lawCache) of(i Impairment, sizes []int, bytes int, period time.Duration) []float64 {
	const mostKept = 1 << 15
	key := lawKey{untraced: i, trace: weak.Make(i.Trace), sizes: fmt.Sprint(sizes), bytes: bytes, period: period}
	key.untraced.Trace = nil

	c.lock.Lock()
	law := c.laws[key]
	if law == nil {
		if len(c.laws) == mostKept {
			clear(c.laws)
		}
		law = sync.OnceValue(func() []float64 { return i.sampleArrivals(sizes, bytes, period) })
		c.laws[key] = law
	}
	c.lock.Unlock()
	return law()
}
