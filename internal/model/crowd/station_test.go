package crowd_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// cellOf is a cell that carries so many chunks of 1,590 bytes in a frame of 500 ms, and not quite one more.
func cellOf(chunks int) string { return fmt.Sprintf("b2d.cell=%dbit", (chunks+1)*1590*16-1) }

func portions(d *crowd.Demand, devices int) (all []crowd.Portion) {
	for device := range wire.Device(devices) {
		all = append(all, d.Of(device+1))
	}
	return all
}

func TestAFullCellGivesEqualNumbersAndNoneMoreThanWanted(t *testing.T) {
	const blocks = 3000
	b := blueprintOf(t, cellOf(15), "b2d.send=9", "groups=[{name: modest, devices: [1], b2d: {send: 2}}]", "frames=3000")
	require.Equal(t, 15, b.CellChunks())
	demand, won := crowd.NewDemand(b.Run()), make([]int, 4)
	for k := wire.Block(1); k <= blocks; k++ {
		require.Equal(t, 29, demand.Deal(k))
		sent := 0
		for i, p := range portions(demand, 4) {
			sent += int(p.Sent)
			if i == 0 {
				require.Equal(t, crowd.Portion{Wanted: 2, Sent: 2}, p)
				continue
			}
			require.Contains(t, []uint16{4, 5}, p.Sent)
			won[i] += int(p.Sent) - 4
		}
		require.Equal(t, 15, sent)
	}
	for _, odd := range won[1:] {
		assert.InDelta(t, blocks/3, odd, 100, "the odd chunk goes by lot")
	}
}

func TestACellWithJustEnoughRoomWithholdsNothing(t *testing.T) {
	demand := crowd.NewDemand(blueprintOf(t, cellOf(16), "b2d.send=4").Run())
	demand.Deal(1)
	assert.Equal(t, crowd.Portion{Wanted: 4, Sent: 4}, demand.Of(4))
}

func TestEachClusterHasItsOwnRingWhichANewcomerJoins(t *testing.T) {
	demand := crowd.NewDemand(blueprintOf(t, "stream.code=none", "b2d.send=3", "clusters=2", "devices=2",
		"churn.events=[{frame: 2, join: 1}]").Run())
	demand.Deal(1)
	demand.Deal(2)
	var before []uint32
	for _, p := range portions(demand, 5) {
		before = append(before, p.Before)
	}
	assert.Equal(t, []uint32{0, 3, 0, 3, 6}, before)
}

func TestTheStationGoesByTheClusterOfTheFrameInWhichItSends(t *testing.T) {
	demand := crowd.NewDemand(blueprintOf(t, "b2d.send=auto", "d2d.slots=20", "devices=2", "churn.events=[{frame: 3, leave: 2}]").Run())
	var wanted []int
	for k := range wire.Block(4) {
		wanted = append(wanted, demand.Deal(k+1))
	}
	assert.Equal(t, []int{10, 10, 5, 10}, wanted, "block 3 is sent while device 1 still has company")
}
