package analysis

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// prime is the size of a field in which chunks are dependent by chance once in 10⁹ frames.
const prime = 1<<31 - 1

type vector []uint64

// largeFieldRank plays a cluster's frame again with random coefficients from a large
// field, and gives the rank that one device ends with.
func (a *causeFinder) largeFieldRank(of *row, c *cluster, h assumption) int {
	random := draw.Seed(a.b.Seed).Stream(draw.Recode, 0, uint64(of.frame))
	// held has each member's B2D chunks, and then those that it hears. sent counts each member's broadcasts.
	held, sent := make([][]vector, len(c.rows)), make([]int, len(c.rows))
	for n, r := range c.rows {
		for range r.b2dReceived {
			chunk := make(vector, a.b.Chunks)
			for j := range chunk {
				chunk[j] = uint64(random.Below(prime))
			}
			held[n] = append(held[n], chunk)
		}
	}
	lastSlot := make([]uint16, len(c.rows))
	for _, b := range c.air {
		from := slices.IndexFunc(c.rows, func(r *row) bool { return r.device == b.Sender })
		if from < 0 {
			continue
		}
		chunk := make(vector, a.b.Chunks)
		sent[from]++
		if sent[from] <= c.rows[from].b2dReceived {
			chunk = held[from][sent[from]-1]
		} else {
			for _, part := range held[from] {
				chunk.mix(1, uint64(random.Below(prime)), part)
			}
		}
		for n, r := range c.rows {
			hears := !b.Collided || h == withoutCollisions && lastSlot[n] != b.Slot
			if h == asHeard {
				hears = slices.Contains(r.heard[:r.d2dReceived], b.name())
			}
			if hears && n != from {
				held[n], lastSlot[n] = append(held[n], chunk), b.Slot
			}
		}
	}
	return eliminate(held[slices.Index(c.rows, of)])
}

// mix sets v to keep·v + weight·other.
func (v vector) mix(keep, weight uint64, other vector) {
	for j := range v {
		v[j] = (keep*v[j] + weight*other[j]) % prime
	}
}

// eliminate works in place.
func eliminate(vectors []vector) (rank int) {
	for i, v := range vectors {
		pivot := slices.IndexFunc(v, func(c uint64) bool { return c != 0 })
		if pivot < 0 {
			continue
		}
		rank++
		for _, later := range vectors[i+1:] {
			later.mix(v[pivot], prime-later[pivot], v)
		}
	}
	return rank
}
