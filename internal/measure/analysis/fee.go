package analysis

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Fee is a scenario's entry fee.
func Fee(b *blueprint.Model, solve blueprint.Equilibria) float64 {
	if b.EntryFee != blueprint.AutoFee {
		return b.EntryFee
	}
	if len(b.Approximations()) == 0 {
		return LargestFee(b, solve)
	}
	// The largest fee leaves a newcomer nothing to spare, and a model that pools
	// unlike links has been measured to overrate a weak device's pay by a seventh.
	const withMargin = 0.8
	return withMargin * LargestFee(b, solve)
}

// LargestFee is the most that every newcomer would pay to take part. It is the least that taking part is worth, over
// all groups and sets of neighbours. A cluster that cannot be solved pays no transfers, so nobody would pay to be in it.
func LargestFee(b *blueprint.Model, solve blueprint.Equilibria) float64 {
	groupWeights := make([]float64, len(b.Groups))
	for _, l := range b.Links {
		groupWeights[l.Group] += l.Weight
	}
	forecast := b.Forecast()
	// received is the distribution of the chunks that reach a device picked at random. devices counts each group.
	received := func(size int, devices []float64) []float64 {
		all := floats.Sum(devices)
		return forecast.Received(size, func(l *blueprint.Link) float64 {
			if l.Weight == 0 {
				return 0
			}
			return devices[l.Group] / all * l.Weight / groupWeights[l.Group]
		})
	}
	fee := math.Inf(1)
	for _, c := range neighbourSets(b, groupWeights) {
		solution, err := solve(c.clusterSize)
		if err != nil || c.clusterSize == 1 {
			return 0
		}
		for group, devices := range c.devices {
			if devices == 0 {
				continue
			}
			own, rivals := make([]float64, len(b.Groups)), slices.Clone(c.devices)
			own[group] = 1
			if !c.endless {
				rivals[group]--
			}
			fee = min(fee, solution.EntryFeeFor(received(c.clusterSize, own), received(c.clusterSize, rivals)))
		}
	}
	return fee
}

// neighbours is some devices that meet one another, in clusters of one size.
type neighbours struct {
	clusterSize int
	// devices is by group. In an endless set they are shares, and taking one device out changes nothing.
	devices []float64
	endless bool
}

// neighbourSets lists the distinct sets that a crowd has at its start.
func neighbourSets(b *blueprint.Model, groupWeights []float64) (list []neighbours) {
	byCluster, everyone := map[wire.Cluster][]float64{}, make([]float64, len(b.Groups))
	for _, m := range crowd.Known(&b.Crowd) {
		if m.First > 1 {
			continue
		}
		if byCluster[m.Entry] == nil {
			byCluster[m.Entry] = make([]float64, len(b.Groups))
		}
		byCluster[m.Entry][b.Links[m.Link].Group]++
		everyone[b.Links[m.Link].Group]++
	}
	if b.Census.Mixes || len(byCluster) == 0 {
		return []neighbours{{clusterSize: b.Census.Typical, devices: groupWeights, endless: true}}
	}
	listed := map[string]bool{}
	for _, cluster := range slices.Sorted(maps.Keys(byCluster)) {
		c := neighbours{clusterSize: int(floats.Sum(byCluster[cluster])), devices: byCluster[cluster]}
		if b.Mobility == blueprint.Shuffle {
			c.devices = everyone
		}
		if key := fmt.Sprint(c); !listed[key] {
			listed[key] = true
			list = append(list, c)
		}
	}
	return list
}
