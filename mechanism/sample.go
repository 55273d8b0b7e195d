package mechanism

import (
	"iter"
	"sort"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// Clusters draws n clusters from the equilibrium. Each is valid until the next.
func (s *Solution) Clusters(n int, seed uint64) iter.Seq[[]Report] {
	return func(yield func([]Report) bool) {
		deficits, chunks := newSampler(s.shares), newSampler(s.model.Received)
		reports := make([]Report, s.model.Devices)
		for i := range n {
			random := draw.Seed(seed).Stream(draw.Audit, 0, uint64(i))
			for j := range reports {
				reports[j] = Report{Chunks: chunks.draw(&random), Deficit: Deficit(deficits.draw(&random)), Lot: random.Uint64()}
			}
			if !yield(reports) {
				return
			}
		}
	}
}

// sampler is a cumulative distribution.
type sampler []float64

func newSampler(chances []float64) sampler {
	s, sum := make(sampler, len(chances)), 0.0
	for i, p := range chances {
		sum += p
		s[i] = sum
	}
	return s
}

func (s sampler) draw(random *draw.Stream) int {
	u := random.Float() * s[len(s)-1]
	return sort.Search(len(s)-1, func(i int) bool { return s[i] > u })
}
