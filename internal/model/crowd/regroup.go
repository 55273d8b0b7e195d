package crowd

import (
	"cmp"
	"slices"

	"github.com/d2dlab/d2dlab/node/wire"
)

// regroup forms all clusters anew. Those with the fewest neighbours go first, since they are the likeliest to
// be left alone.
func (c *clustering) regroup() {
	neighbourCounts := make(map[*Member]int, len(c.in))
	for _, m := range c.in {
		count := 0
		c.near(m, func(n *Member) {
			if n != m && c.neighbours(m, n) {
				count++
			}
		})
		neighbourCounts[m] = count
	}
	fewestNeighboursFirst := func(m, n *Member) int {
		return cmp.Or(cmp.Compare(neighbourCounts[m], neighbourCounts[n]), ByNumber(m, n))
	}

	var formed [][]*Member
	taken := make(map[*Member]bool, len(c.in))
	for _, m := range slices.SortedFunc(slices.Values(c.in), fewestNeighboursFirst) {
		if taken[m] {
			continue
		}
		var free []*Member
		c.near(m, func(n *Member) {
			if n != m && !taken[n] && c.neighbours(m, n) {
				free = append(free, n)
			}
		})
		slices.SortFunc(free, fewestNeighboursFirst)
		members := c.largestClique(m, slices.Compact(free))
		for _, n := range members {
			taken[n] = true
		}
		formed = append(formed, members)
	}
	c.renumber(formed)
}

// largestClique looks for the most mutual neighbours among a member's own that fit in a cluster with it.
// That is a hard problem, so it gives up after some steps. Its first try is the greedy one, and is always finished.
func (c *clustering) largestClique(first *Member, candidates []*Member) (best []*Member) {
	const spareSteps = 200
	steps := c.b.PerCluster + spareSteps
	var grow func(chosen, candidates []*Member)
	grow = func(chosen, candidates []*Member) {
		if len(chosen) > len(best) {
			best = slices.Clone(chosen)
		}
		for i, next := range candidates {
			canBeatBest := len(chosen)+len(candidates)-i > len(best)
			if steps == 0 || !canBeatBest || len(best) == c.b.PerCluster {
				return
			}
			steps--
			rest := slices.DeleteFunc(slices.Clone(candidates[i+1:]), func(n *Member) bool { return !c.neighbours(next, n) })
			grow(append(chosen, next), rest)
		}
	}
	grow([]*Member{first}, candidates)
	return best
}

// renumber replaces the clusters. Each takes a number that one of its members had, if it
// can, so that a crowd that stands still keeps its numbers and its links stay where they are.
func (c *clustering) renumber(formed [][]*Member) {
	clear(c.clusters)
	var unnumbered [][]*Member
	for _, members := range formed {
		keeper := slices.IndexFunc(members, func(m *Member) bool { return m.Cluster > 0 && c.clusters[m.Cluster] == nil })
		if keeper < 0 {
			unnumbered = append(unnumbered, members)
		} else {
			c.clusters[members[keeper].Cluster] = members
		}
	}
	number := 1
	for _, members := range unnumbered {
		for number < len(c.clusters) && c.clusters[number] != nil {
			number++
		}
		if number == len(c.clusters) {
			c.clusters = append(c.clusters, nil)
		}
		c.clusters[number] = members
	}
	c.free = c.free[:0]
	for number, members := range c.clusters {
		for _, m := range members {
			m.Cluster = wire.Cluster(number)
		}
	}
}
