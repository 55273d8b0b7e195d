package advice

import (
	"fmt"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// channelIsOverfull looks for clusters that could not all have a channel of their own in reality.
// A scenario with d2d.loss already allows for their interference.
func channelIsOverfull(b *blueprint.Model) Advice {
	const noticeableShare = 0.05
	if b.SensingRange == 0 || !b.Traits().Shares() || b.D2DLoss > 0 {
		return Advice{}
	}
	if time.Duration(b.Census.Peak*b.Slots)*b.Airtime <= b.Frame {
		return Advice{}
	}
	needs := sampleAirtime(b)
	slices.Sort(needs)
	fitting, _ := slices.BinarySearch(needs, b.Frame+1)
	if overfull := len(needs) - fitting; overfull == 0 || float64(overfull) < noticeableShare*float64(len(needs)) {
		return Advice{}
	}
	return set("d2d.loss=10%").within(fmt.Sprintf(
		"clusters within radio range of one another would need up to %v of airtime in a frame of %v, and d2dlab lets none "+
			"disturb another. On one channel in ns-3 they lose 0 to 14%% of their broadcasts; to allow for that, ",
		needs[len(needs)-1].Round(time.Millisecond), b.Frame), " or so")
}

// sampleAirtime takes some clusters in some frames, and gives for each the airtime of all the clusters that it
// would sense, itself included.
func sampleAirtime(b *blueprint.Model) (needs []time.Duration) {
	const framesSampled, clustersSampled = 50, 40
	airtimes := airtimeBySize(b)
	stride := max(b.Measured()/framesSampled, 1)
	var passed wire.Block
	for clusters, frames := range crowd.Rehearse(&b.Crowd, b.Movement.Clustering) {
		due := passed%stride == 0 || frames > 1
		passed += frames
		if !due {
			continue
		}
		present := slices.DeleteFunc(slices.Clone(clusters), func(members []*crowd.Member) bool { return len(members) == 0 })
		for i := 0; i < len(present); i += len(present)/clustersSampled + 1 {
			var need time.Duration
			for _, other := range present {
				if present[i][0].Position.Distance(other[0].Position) <= b.SensingRange {
					need += airtimes(len(other))
				}
			}
			needs = append(needs, need)
		}
	}
	return needs
}

// airtimeBySize gives the time for which a cluster broadcasts in a frame. It sends all that it has received, as
// far as the slots go.
func airtimeBySize(b *blueprint.Model) func(size int) time.Duration {
	forecast, known := b.Forecast(), make([]time.Duration, b.PerCluster+1)
	return func(size int) time.Duration {
		if known[size] > 0 {
			return known[size]
		}
		broadcasts := float64(b.Slots)
		if !b.Recode && !b.Coding().Thrifty {
			received := 0.0
			for chunks, chance := range forecast.Model(size).Received {
				received += float64(size*chunks) * chance
			}
			broadcasts = min(broadcasts, received)
		}
		known[size] = time.Duration(broadcasts * float64(b.Airtime))
		return known[size]
	}
}
