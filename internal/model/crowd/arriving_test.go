package crowd_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Five come in each frame and stay for 20, so 100 are there, and 25 in a cluster.
var busySquare = []string{"clusters=4", "devices=0", "churn={arrivals: 10/s, stay: 0.95}", "groups=[{name: edge, share: 30%}]"}

func TestTheCensusOfArrivalsLeavesSixDeviationsOfRoom(t *testing.T) {
	b := blueprintOf(t, append(busySquare, "frames=1000")...)
	assert.InDelta(t, 20, b.Census.MeanStay, 1e-9)
	assert.Equal(t, 26, b.Census.Typical, "a device sees the mean cluster besides itself")
	assert.InDelta(t, 25+6*5+6, b.Census.Largest, 1)
	assert.InDelta(t, 115+6*10.7+6, b.Census.Peak, 1, "three frames of newcomers and leavers take room too")
	assert.InDelta(t, 0.7, b.Links[0].Weight, 1e-9)
	assert.InDelta(t, 0.3, b.Links[1].Weight, 1e-9)

	assert.InDelta(t, 8, blueprintOf(t, append(busySquare, "frames=8")...).Census.MeanStay, 1e-9, "nobody outstays the run")
}

func TestArrivalsAreNumberedInTurnAndEnterEveryCluster(t *testing.T) {
	var newest wire.Device
	entered := map[wire.Cluster]bool{}
	for k, clusters := range crowd.Frames(&blueprintOf(t, append(busySquare, "frames=20")...).Crowd) {
		var newcomers []wire.Device
		for _, members := range clusters {
			for _, m := range members {
				if m.First == k {
					newcomers, entered[m.Cluster] = append(newcomers, m.Device), true
				}
			}
		}
		for range newcomers {
			newest++
			assert.Contains(t, newcomers, newest)
		}
	}
	assert.Equal(t, map[wire.Cluster]bool{1: true, 2: true, 3: true, 4: true}, entered)
}

func TestFramesYieldsEachMeasuredFrameWithThoseWhoAreThere(t *testing.T) {
	b := blueprintOf(t, "clusters=2", "devices=2", "warmup=2", "frames=3", "churn.events=[{frame: 4, leave: 4}]")
	sizes := map[wire.Block][2]int{}
	for k, clusters := range crowd.Frames(&b.Crowd) {
		sizes[k] = [2]int{len(clusters[1]), len(clusters[2])}
	}
	assert.Equal(t, map[wire.Block][2]int{3: {2, 2}, 4: {2, 1}, 5: {2, 1}}, sizes)
}
