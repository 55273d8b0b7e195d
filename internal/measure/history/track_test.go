package history_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

func TestAStallIsARunOfLostBlocks(t *testing.T) {
	for _, c := range []struct {
		// blocks has an x for each that is lost.
		blocks       string
		lost, stalls int64
		longest      wire.Block
	}{
		{"....", 0, 0, 0},
		{"x...", 1, 1, 1},
		{".xxx", 3, 1, 3},
		{"x.x.x", 3, 3, 1},
		{"xxx.x", 4, 2, 3},
		{"x..xx.", 3, 2, 2},
	} {
		var track history.Track
		for i, block := range c.blocks {
			track.Add(history.Row{Frame: wire.Block(i + 1), Lost: block == 'x'})
		}
		assert.Equal(t, history.Count{Blocks: int64(len(c.blocks)), Lost: c.lost}, track.Count, c.blocks)
		assert.Equal(t, c.stalls, track.Stalls, c.blocks)
		assert.Equal(t, c.longest, track.Longest, c.blocks)
	}
}

func TestDeliveryIsTheShareNotLostAndIsWholeWithoutBlocks(t *testing.T) {
	assert.Equal(t, 0.75, history.Count{Blocks: 8, Lost: 2}.Delivery())
	assert.Equal(t, 0., history.Count{Blocks: 1, Lost: 1}.Delivery())
	assert.Equal(t, 1., history.Count{}.Delivery())
}

func TestTheWorstDeviceIsOneThatStayedLongEnough(t *testing.T) {
	type blocksAndLost [][2]int64
	for name, c := range map[string]struct {
		frames  wire.Block
		devices blocksAndLost
		judged  int
		worst   *float64
		below   *int
	}{
		"the worst may come first":         {100, blocksAndLost{{40, 20}, {40, 0}}, 2, new(0.5), new(1)},
		"the worst may come in the middle": {100, blocksAndLost{{40, 12}, {40, 30}, {40, 0}}, 3, new(0.25), new(2)},
		"the worst may have lost nothing":  {100, blocksAndLost{{40, 0}}, 1, new(1.), new(0)},
		"the target itself is not below":   {100, blocksAndLost{{40, 10}}, 1, new(0.75), new(0)},
		"twenty frames are long enough":    {100, blocksAndLost{{19, 19}, {20, 10}}, 1, new(0.5), new(1)},
		"a short run asks for all frames":  {4, blocksAndLost{{3, 3}, {4, 2}}, 1, new(0.5), new(1)},
		"passers-by alone give no verdict": {100, blocksAndLost{{19, 19}}, 0, nil, nil},
	} {
		worstDevices := history.WorstDevices{Target: 0.75}
		for n, device := range c.devices {
			worstDevices.Add(wire.Device(n+1), history.Count{Blocks: device[0], Lost: device[1]}, c.frames)
		}
		var s results.Summary
		worstDevices.Fill(&s)
		assert.Equal(t, c.judged, s.DevicesJudged, name)
		assert.Equal(t, c.worst, s.WorstDeliveryRatio, name)
		assert.Equal(t, c.below, s.DevicesBelowTarget, name)
	}
}

func TestAmongTheEquallyBadTheLowestNumberIsNamed(t *testing.T) {
	worstDevices := history.WorstDevices{}
	for device, lost := range map[wire.Device]int64{1: 3, 2: 9, 5: 9, 7: 9, 8: 0} {
		worstDevices.Add(device, history.Count{Blocks: 40, Lost: lost}, 40)
	}
	var s results.Summary
	worstDevices.Fill(&s)
	assert.Equal(t, new(2), s.WorstDevice)
}
