package link

import "time"

// Arrivals is the law of how many packets arrive within a period, when a burst
// of a size drawn uniformly from sizes is sent at the start of each. It is exact
// for loss, bursts, and either jitter or a rate that never builds a backlog.
func (i Impairment) Arrivals(sizes []int, bytes int, period time.Duration) []float64 {
	largest, total := 0, 0
	for _, size := range sizes {
		largest, total = max(largest, size), total+size
	}
	law := make([]float64, largest+1)
	airtime := i.Airtime(bytes)
	if float64(total)/float64(len(sizes))*(1-i.Loss)*float64(airtime) >= float64(period) {
		// The backlog grows until everything is late.
		law[0] = 1
		return law
	}
	room, inTime := largest, 1.0
	switch slack := period - i.Delay; {
	case airtime > 0:
		room = int(max(slack-1, 0) / airtime)
	case slack <= -i.Jitter:
		inTime = 0
	case slack < i.Jitter:
		inTime = float64(slack+i.Jitter) / float64(2*i.Jitter)
	}
	for _, size := range sizes {
		for n, chance := range i.survivors(size, inTime) {
			law[min(n, room)] += chance / float64(len(sizes))
		}
	}
	return law
}

// survivors runs the loss chain over a burst, of whose survivors a share is in time.
func (i Impairment) survivors(size int, inTime float64) []float64 {
	start, end := i.Transitions()
	// good[n] and bad[n] are the chances of n survivors so far, by the chain's state.
	good, bad := make([]float64, size+1), make([]float64, size+1)
	good[0], bad[0] = 1-i.Loss, i.Loss
	for range size {
		for n := size; n >= 0; n-- {
			passed := good[n] * (1 - inTime)
			if n > 0 {
				passed += good[n-1] * inTime
			}
			good[n], bad[n] = passed*(1-start)+bad[n]*end, passed*start+bad[n]*(1-end)
		}
	}
	for n := range good {
		good[n] += bad[n]
	}
	return good
}
