package crowd

import (
	"cmp"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node/wire"
)

// grouping puts devices in groups, and deals each group's links to its devices in turn.
type grouping struct {
	b *blueprint.Crowd
	// of holds the group of each device that is listed or known, unless that is the first.
	of    map[wire.Device]int
	known int
	dealt []int
}

// newGrouping gives each share exactly its part of the known devices, picked by lot.
func newGrouping(b *blueprint.Crowd, known int) grouping {
	g := grouping{b: b, of: map[wire.Device]int{}, known: known, dealt: make([]int, len(b.Groups))}
	for n, group := range b.Groups {
		for _, device := range group.Devices {
			g.of[device] = n
		}
	}
	if !slices.ContainsFunc(b.Groups, func(group blueprint.Group) bool { return group.Share > 0 }) {
		return g
	}
	var free []wire.Device
	for device := wire.Device(1); int(device) <= known; device++ {
		if g.of[device] == 0 {
			free = append(free, device)
		}
	}
	slices.SortFunc(free, func(d, e wire.Device) int { return cmp.Compare(g.lot(d), g.lot(e)) })
	taken, shares := 0, 0.0
	for n, group := range b.Groups {
		shares += group.Share
		for ; taken < min(int(math.Round(shares*float64(known))), len(free)); taken++ {
			g.of[free[taken]] = n
		}
	}
	return g
}

func (g *grouping) lot(device wire.Device) float64 {
	random := g.b.Draws(draw.Group, device)
	return random.Float()
}

// linkOf deals a device its link. It must be called once for each device, since each call moves on to the group's next
// link.
func (g *grouping) linkOf(device wire.Device) int32 {
	n := g.of[device]
	if n == 0 && int(device) > g.known {
		lot := g.lot(device)
		n = max(slices.IndexFunc(g.b.Groups, func(group blueprint.Group) bool { lot -= group.Share; return lot < 0 }), 0)
	}
	group := &g.b.Groups[n]
	g.dealt[n]++
	return int32(group.FirstLink + (g.dealt[n]-1)%group.Links)
}

// isOnTrial reports whether a trial picks a device. It must be called just after linkOf, whose count it uses.
func (g *grouping) isOnTrial(m *Member, trial *blueprint.Trial) bool {
	group := g.b.Links[m.Link].Group
	return trial.Every > 0 && group == trial.Group && g.dealt[group]%trial.Every == trial.Remainder
}
