package crowd_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
)

func blueprintOf(t testing.TB, overrides ...string) *blueprint.Blueprint {
	t.Helper()
	s, err := scenarios.Parse(nil, overrides...)
	require.NoError(t, err)
	return s.Blueprint()
}

// scripted has one event of each kind. Devices 1 and 2 start in the first cluster, and 3 and 4 in the second.
func scripted() []string {
	events := []string{
		"{frame: 2, outage: 1, frames: 2}",
		"{frame: 3, leave: 2}",
		"{frame: 4, kill: 3}",
		"{frame: 5, join: 1}",
		"{frame: 7, move: 4, to: 1}",
	}
	return []string{"clusters=2", "devices=2", "frames=8", "churn.events=[" + strings.Join(events, ", ") + "]"}
}

// framesWith has an x for each of the first nine frames in which something holds.
func framesWith(holds func(wire.Block) bool) string {
	marks := []byte(".........")
	for i := range marks {
		if holds(wire.Block(i + 1)) {
			marks[i] = 'x'
		}
	}
	return string(marks)
}

func TestTheScriptDecidesWhenADeviceIsThereIsServedAndIsCutOff(t *testing.T) {
	known := crowd.Known(&blueprintOf(t, scripted()...).Crowd)
	require.Len(t, known, 5)
	for i, want := range []struct{ in, served, cutOff string }{
		{"xxxxxxxx.", "xxxxxxxx.", ".xx......"},
		{"xx.......", "xx.......", "........."},
		{"xxxx.....", "xxxxx....", "........."},
		{"xxxxxxxx.", "xxxxxxxx.", "........."},
		{"....xxxx.", "....xxxx.", "........."},
	} {
		m := &known[i]
		assert.Equal(t, want.in, framesWith(m.In), "device %d", i+1)
		assert.Equal(t, want.served, framesWith(m.Served), "device %d", i+1)
		assert.Equal(t, want.cutOff, framesWith(m.CutOff), "device %d", i+1)
	}
}

func TestTheScriptDecidesWhoIsInWhichCluster(t *testing.T) {
	var got []string
	play(t, func(_ *blueprint.Blueprint, _ wire.Block, in clusters) {
		byDevice := []byte(".....")
		for number, members := range in {
			for _, m := range members {
				byDevice[m.Device-1] = '0' + byte(number)
			}
		}
		got = append(got, string(byDevice))
	}, scripted()...)
	assert.Equal(t, []string{"1122.", "1122.", "1.22.", "1.22.", "1..21", "1..21", "1..11", "1..11"}, got)
}

func TestTheCensusLeavesRoomForAllThatTheScriptCouldDo(t *testing.T) {
	// The five devices have 8, 2, 4, 8 and 4 rows. The second still needs room when the fifth is first sent a block.
	want := blueprint.Census{Known: 5, Peak: 5, Largest: 4, Typical: 2, MeanStay: 26. / 5, Lifetime: 8}
	assert.Equal(t, want, blueprintOf(t, append(scripted(), "churn.stay=0.875")...).Census)
}

func TestWithheldEventsDoNotHappenButKeepTheirNumbers(t *testing.T) {
	known := crowd.NewRoster(&blueprintOf(t, scripted()...).Crowd, blueprint.Intervention{ScriptEnds: 4}).Known()
	require.Len(t, known, 5)
	assert.Equal(t, "xx.......", framesWith(known[1].In), "it left before")
	assert.Equal(t, "xxxxxxxx.", framesWith(known[2].In), "it is not killed")
	assert.Equal(t, ".........", framesWith(known[4].In), "it never joins")
}

func TestANewcomerTakesAFreedSlotAndNothingThatWasInIt(t *testing.T) {
	roster := crowd.NewRoster(&blueprintOf(t, "devices=70", "frames=4",
		"churn.events=[{frame: 2, leave: 66}, {frame: 3, join: 1}]").Crowd, blueprint.Intervention{})
	var slots crowd.Slots[wire.Device]
	for _, m := range roster.Admit(1) {
		*slots.Reset(m) = m.Device
	}
	freed := roster.Find(66).Slot
	assert.Nil(t, roster.Find(71), "it has not come yet")

	roster.Admit(2)
	roster.Retire(1)
	assert.Nil(t, roster.Find(66))
	for _, m := range roster.Present() {
		assert.Equal(t, m.Device, *slots.Of(m))
	}

	require.Len(t, roster.Admit(3), 1)
	assert.Equal(t, freed, roster.Find(71).Slot)
	assert.Zero(t, *slots.Reset(roster.Find(71)))
}

func TestAShuffleKeepsTheSizesAndMakesEveryPlaceAsLikely(t *testing.T) {
	const frames = 3000
	var timesIn [3]float64
	play(t, func(_ *blueprint.Blueprint, _ wire.Block, in clusters) {
		for number, members := range in {
			require.Len(t, members, 2)
			if slices.ContainsFunc(members, func(m *crowd.Member) bool { return m.Device == 1 }) {
				timesIn[number-1] += 1.0 / frames
			}
		}
	}, "clusters=3", "devices=2", "frames=3000", "churn.mobility=shuffle")
	assert.InDeltaSlice(t, []float64{1. / 3, 1. / 3, 1. / 3}, timesIn[:], 0.035)
}

func TestAGroupGetsTheDevicesThatItListsOrExactlyItsShare(t *testing.T) {
	b := blueprintOf(t, "devices=10", "groups=[{name: listed, devices: [2, 5]}, {name: drawn, share: 30%}]")
	byGroup := map[int][]wire.Device{}
	for _, m := range crowd.Known(&b.Crowd) {
		group := b.Links[m.Link].Group
		byGroup[group] = append(byGroup[group], m.Device)
	}
	assert.Len(t, byGroup[0], 5)
	assert.Equal(t, []wire.Device{2, 5}, byGroup[1])
	assert.Len(t, byGroup[2], 3)
}

func TestATrialSparesDevicesThatHaveABehaviourAlready(t *testing.T) {
	b := *blueprintOf(t, "devices=4", "behaviours=[{device: 3, act: free-ride}]")
	trial := blueprint.Trial{Every: 2, Remainder: 1, Behaviour: node.Behaviour{Silent: true}}
	var labels []int32
	var behaviours []node.Behaviour
	for _, m := range crowd.NewRoster(&b.Crowd, blueprint.Intervention{Trial: trial}).Known() {
		labels = append(labels, m.Label)
		behaviours = append(behaviours, m.Behaviour)
	}
	assert.Equal(t, []int32{2, 0, 1, 0}, labels)
	assert.Equal(t, []node.Behaviour{{Silent: true}, {}, {FreeRide: true}, {}}, behaviours)
}

func TestDevicesStartAtTheSetPointOfALinksTraceOrEachAtItsOwn(t *testing.T) {
	trace := &link.Trace{Times: []time.Duration{4 * time.Second}, Bytes: []int64{1e6}}
	b := &blueprint.Crowd{Links: make([]blueprint.Link, 1)}
	b.Links[0].Trace, b.Links[0].TraceStart = trace, time.Second
	assert.Equal(t, time.Second, new(crowd.Member).TraceStart(b))

	b.Links[0].TraceStart = blueprint.RandomStart
	var bySecond [4]float64
	for device := range wire.Device(1000) {
		m := crowd.Member{Role: node.Role{Device: device + 1}}
		bySecond[m.TraceStart(b)/time.Second]++
	}
	assert.InDeltaSlice(t, []float64{250, 250, 250, 250}, bySecond[:], 55)
}

func TestARehearsalCountsEachMeasuredFrameOnce(t *testing.T) {
	// b is beside a in the frames that start at 0 to 3 s, and far off in those at 4 to 6 s.
	trace := traceOf(t, []byte("time,id,x,y\n0,a,0,0\n6,a,0,0\n0,b,1,0\n3,b,1,0\n4,b,99,0\n6,b,99,0\n"))
	b := blueprintOf(t, trace, "stream.frame=1s")
	b.Warmup, b.Frames = 1, 20
	var frames wire.Block
	rowsBySize := map[int]int{}
	for clusters, lasting := range crowd.Rehearse(&b.Crowd, b.Movement.Clustering) {
		frames += lasting
		for _, members := range clusters {
			for range members {
				rowsBySize[len(members)] += int(lasting)
			}
		}
	}
	assert.Equal(t, wire.Block(19), frames)
	assert.Equal(t, map[int]int{1: 6, 2: 6}, rowsBySize)
}
