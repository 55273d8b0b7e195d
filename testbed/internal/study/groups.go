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

// ofGroup leaves out the runs that have no device of a group. One that is a share of the devices has none on some
// seeds, under every allocator alike. All runs have the group "".
func ofGroup(group string, runs []*results.Summary) []*results.Summary {
	delivered := figure.Named("delivery_ratio").OfGroup(group)
	return slices.DeleteFunc(slices.Clone(runs), func(r *results.Summary) bool { return group != "" && delivered.Of(r) == nil })
}

// compareGroups takes the runs by allocator and seed.
func compareGroups(names, allocators []string, runs [][]*results.Summary) (groups []results.ComparedGroup) {
	for _, name := range names {
		delivered := func(r *results.Summary) float64 { return *figure.Named("delivery_ratio").OfGroup(name).Of(r) }
		base := ofGroup(name, runs[0])
		if len(base) < 2 {
			continue
		}
		group := results.ComparedGroup{Group: name, Seeds: len(base), Allocators: map[string]results.GroupFigures{}}
		for i, allocator := range allocators {
			own := ofGroup(name, runs[i])
			group.Allocators[allocator] = results.GroupFigures{
				DeliveryRatio:      over(own, delivered),
				DeliveryDifference: *difference(base, own, delivered),
				SharingGain:        ifAllHave(own, figure.Named("sharing_gain").OfGroup(name).Of),
			}
		}
		groups = append(groups, group)
	}
	return groups
}
