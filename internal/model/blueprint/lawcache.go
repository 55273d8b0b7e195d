package blueprint

import (
	"fmt"
	"sync"
	"time"
	"weak"

	"github.com/d2dlab/d2dlab/internal/model/link"
)

// laws spares the runs of a study from sampling the same links again, which takes milliseconds for each size of burst.
var laws = lawCache{laws: map[lawKey][]float64{}}

type lawCache struct {
	lock sync.Mutex
	laws map[lawKey][]float64
}

// lawKey holds its trace weakly, so that the cache keeps no recording in memory.
type lawKey struct {
	untraced link.Impairment
	trace    weak.Pointer[link.Trace]
	sizes    string
	bytes    int
	period   time.Duration
}

// arrivals is [link.Impairment.Arrivals]. The law must not be changed.
func (c *lawCache) arrivals(i link.Impairment, sizes []int, bytes int, period time.Duration) []float64 {
	const mostKept = 1 << 15
	key := lawKey{untraced: i, trace: weak.Make(i.Trace), sizes: fmt.Sprint(sizes), bytes: bytes, period: period}
	key.untraced.Trace = nil

	c.lock.Lock()
	law := c.laws[key]
	c.lock.Unlock()
	if law != nil {
		return law
	}
	law = i.Arrivals(sizes, bytes, period)

	c.lock.Lock()
	defer c.lock.Unlock()
	if len(c.laws) >= mostKept {
		clear(c.laws)
	}
	c.laws[key] = law
	return law
}
