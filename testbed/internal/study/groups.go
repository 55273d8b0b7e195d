package study

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// groupNames gives none for a scenario that sets no groups.
func groupNames(b *blueprint.Model) (names []string) {
	if len(b.Groups) < 2 {
		return nil
	}
	for _, group := range b.Groups {
		names = append(names, group.Name)
	}
	return names
}

// groups names those of all the sweep's runs. It goes by the scenarios, so that every shard has the same columns.
func (g *grid) groups() []string {
	if g.Engine == run.Programs {
		return nil
	}
	axis := slices.IndexFunc(g.Vary, func(a results.Axis) bool { return a.Key == "groups" })
	if axis < 0 {
		return groupNames(g.base.Model())
	}
	var names []string
	for _, b := range g.alongAxis(axis) {
		for _, name := range groupNames(b) {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// compareGroups takes the runs by allocator and seed.
func compareGroups(names, allocators []string, runs [][]*results.Summary) (groups []results.ComparedGroup) {
	for _, name := range names {
		delivery, gain := figure.OfGroup(name)
		// A group that is a share of the devices has none on some seeds, under every allocator alike.
		absent := func(r *results.Summary) bool { return delivery.Of(r) == nil }
		delivered := func(r *results.Summary) float64 { return *delivery.Of(r) }
		base := slices.DeleteFunc(slices.Clone(runs[0]), absent)
		if len(base) < 2 {
			continue
		}
		group := results.ComparedGroup{Group: name, Seeds: len(base), Allocators: map[string]results.GroupFigures{}}
		for i, allocator := range allocators {
			own := slices.DeleteFunc(slices.Clone(runs[i]), absent)
			group.Allocators[allocator] = results.GroupFigures{
				DeliveryRatio:      over(own, delivered),
				DeliveryDifference: *difference(base, own, delivered),
				SharingGain:        ifAllHave(own, gain.Of),
			}
		}
		groups = append(groups, group)
	}
	return groups
}

// addGroupColumns extends compare.csv, whose rows are in the comparison's order.
func addGroupColumns(rows [][]string, c *results.Comparison) {
	for _, group := range c.Groups {
		delivery, gain := figure.OfGroup(group.Group)
		rows[0] = append(rows[0], estimateColumns(delivery.Key, gain.Key)...)
		for i, name := range c.Order {
			own := group.Allocators[name]
			rows[i+1] = append(rows[i+1], estimateCells(&own.DeliveryRatio, own.SharingGain)...)
		}
	}
}
