// Package memo spares the runs of a study from working out the same thing again and again.
package memo

import "sync"

// Cache keeps results by key. It is safe for many goroutines, and each result is worked out once.
type Cache[K comparable, V any] struct {
	// Most is how many results it holds before it forgets them all.
	Most int

	lock    sync.Mutex
	results map[K]func() (V, error)
}

// Get gives the result for a key, which work gives if it is not yet known.
func (c *Cache[K, V]) Get(key K, work func() (V, error)) (V, error) {
	c.lock.Lock()
	if c.results[key] == nil {
		if c.results == nil || len(c.results) == c.Most {
			c.results = map[K]func() (V, error){}
		}
		c.results[key] = sync.OnceValues(work)
	}
	result := c.results[key]
	c.lock.Unlock()
	return result()
}
