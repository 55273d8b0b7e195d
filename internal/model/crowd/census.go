package crowd

import (
	"maps"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// Survey fills in a crowd's census and the weights of its links, and lists the devices that are [Known].
func Survey(b *blueprint.Crowd) []Member {
	r := NewRoster(b, blueprint.Intervention{})
	c := blueprint.Census{Known: len(r.known)}
	// change has the net gain in devices at each frame. A device takes room from before its first block is sent until
	// after its last status.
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
	c.MeanStay = rows / float64(max(c.Known, 1))
	c.Lifetime = 1 / (1 - b.Stay)
	rows += r.kind.survey(r, &c)
	if b.Stay == 1 {
		c.Lifetime = c.MeanStay
	}
	for n := range b.Links {
		b.Links[n].Weight /= max(rows, 1)
	}
	b.Census = c
	return r.known
}
