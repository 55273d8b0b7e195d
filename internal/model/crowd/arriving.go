package crowd

import (
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/portable"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// arriving is a scripted crowd that strangers join at random, and that all leave at random.
type arriving struct{ scripted }

func (a arriving) arrive(r *Roster, k wire.Block) (admitted []*Member) {
	b := a.b
	// A Poisson stream has exponential gaps, which are here in units of their mean.
	random, expected := draw.Seed(b.Seed).Stream(draw.Arrivals, 0, uint64(k)), float64(b.Arrivals*b.Frame.Seconds())
	for at := -portable.Log(1 - random.Float()); at < expected; at -= portable.Log(1 - random.Float()) {
		r.highest++
		m := &Member{
			Role:  node.Role{Device: r.highest, First: k, Last: r.departure(r.highest, k)},
			Entry: wire.Cluster(1 + random.Below(int64(b.Clusters))),
		}
		r.assignLinkAndBehaviour(m)
		r.arrived[m.Device], admitted = m, append(admitted, m)
	}
	return admitted
}

// survey adds the devices that arrive at random to the census of the script.
func (a arriving) survey(r *Roster, c *blueprint.Census) (rows float64) {
	b := a.b
	a.scripted.survey(r, c)
	c.Mixes = true
	perFrame, frames := b.Arrivals*b.Frame.Seconds(), float64(b.Frames)
	c.MeanStay = min(1/(1-b.Stay), frames)
	// Those there at the start thin out as the others build up.
	crowd := perFrame * c.MeanStay
	upperBound := func(mean float64) int { return int(min(mean+6*math.Sqrt(mean)+6, math.MaxInt32)) }
	c.Peak = upperBound(max(float64(c.Peak), crowd) + 3*perFrame)
	c.Largest = upperBound(max(float64(c.Largest), crowd/float64(b.Clusters)))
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
