package crowd

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Survey fills in a crowd's census and the weights of its links, and lists the devices that are [Known].
func Survey(b *blueprint.Crowd) []Member {
	r := NewRoster(b, blueprint.Intervention{})
	c := blueprint.Census{Known: len(r.known)}
	// change has the gain in devices at each frame. One takes room from before its first block is sent until after
	// its last status.
	change, rows := map[int]int{}, 0.0
	for i := range r.known {
		m := &r.known[i]
		change[int(m.First)-2]++
		change[int(m.Final())+2]--
		stay := float64(m.Final() - m.First + 1)
		rows, b.Links[m.Link].Weight = rows+stay, b.Links[m.Link].Weight+stay
	}
	present := 0
	for _, k := range slices.Sorted(maps.Keys(change)) {
		present += change[k]
		c.Peak = max(c.Peak, present)
	}
	c.Typical, c.Largest = sizes(b, r)
	c.MeanStay = rows / float64(max(c.Known, 1))
	if b.Arrivals > 0 {
		rows += addArrivals(b, &c)
	}
	for n := range b.Links {
		b.Links[n].Weight /= max(rows, 1)
	}
	b.Census = c
	return r.known
}

// sizes gives that of the middle device's cluster in the first frame, and the most that the script could put in one.
func sizes(b *blueprint.Crowd, r *Roster) (typical, largest int) {
	if b.Movement.Trace != nil {
		return b.PerCluster, b.PerCluster
	}
	first, gained, devices := make([]int, b.Clusters), make([]int, b.Clusters), 0
	for i := range r.known {
		if m := &r.known[i]; m.First == 1 {
			first[m.Entry-1]++
			devices++
		}
	}
	for _, e := range b.Events {
		if e.Cluster > 0 {
			gained[e.Cluster-1]++
		}
	}
	for n := range gained {
		largest = max(largest, b.SizeOf(wire.Cluster(n+1))+gained[n])
	}
	slices.Sort(first)
	for passed, n := 0, 0; 2*passed < devices; n++ {
		typical, passed = first[n], passed+first[n]
	}
	return cmp.Or(typical, 1), largest
}

// addArrivals widens a census for those who come at random, and gives the rows that they are expected to have.
func addArrivals(b *blueprint.Crowd, c *blueprint.Census) (rows float64) {
	perFrame, frames := b.Arrivals*b.Frame.Seconds(), float64(b.Frames)
	c.MeanStay = min(1/(1-b.Stay), frames)
	// Those there at the start thin out as the others build up.
	crowd := perFrame * c.MeanStay
	rarelyPassed := func(mean float64) int { return int(min(mean+6*math.Sqrt(mean)+6, math.MaxInt32)) }
	c.Peak = rarelyPassed(max(float64(c.Peak), crowd) + 3*perFrame)
	c.Largest = rarelyPassed(max(float64(c.Largest), crowd/float64(b.Clusters)))
	c.Typical = int(min(1+math.Round(crowd/float64(b.Clusters)), math.MaxInt32))
	rows, others := crowd*frames, 1.0
	for _, group := range slices.Backward(b.Groups) {
		share := group.Share
		others -= share
		if group.FirstLink == 0 {
			share = max(others, 0)
		}
		for n := range group.Links {
			b.Links[group.FirstLink+n].Weight += rows * share / float64(group.Links)
		}
	}
	return rows
}
