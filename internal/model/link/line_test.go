package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func lineOver(i Impairment) *Line[int] { return new(NewLine[int](&i, stream(1), stream(2), 0)) }

func deliver(t *testing.T, l *Line[int], before time.Duration) (packets []int) {
	t.Helper()
	require.NoError(t, l.Deliver(before, func(_ time.Duration, packet int) (bool, error) {
		packets = append(packets, packet)
		return true, nil
	}))
	return packets
}

func TestALineDeliversOnlyWhatIsDueBeforeATime(t *testing.T) {
	l := lineOver(Impairment{Delay: 10 * ms})
	assert.False(t, l.Instant())
	require.True(t, l.Send(5*ms, 100, 7))
	assert.Equal(t, 15*ms, l.Next())
	assert.Empty(t, deliver(t, l, 15*ms))
	assert.Equal(t, []int{7}, deliver(t, l, 15*ms+1))
}

func TestACutLineLosesWhatIsInFlightAndTakesNothingUntilMended(t *testing.T) {
	l := lineOver(Impairment{Delay: 10 * ms})
	require.True(t, l.Send(0, 100, 1))
	l.SetUp(false)
	assert.False(t, l.Send(0, 100, 2))
	assert.False(t, l.Passes())
	assert.Equal(t, never, l.Next())

	l.SetUp(true)
	assert.True(t, l.Passes())
	assert.True(t, l.Send(0, 100, 3))
	assert.Equal(t, []int{3}, deliver(t, l, never))
}

func TestTheShortCutOfAnInstantLineLosesTheSamePackets(t *testing.T) {
	i := Impairment{Loss: 0.3, Burst: 2}
	short, long := lineOver(i), lineOver(i)
	require.True(t, short.Instant())
	var passed []int
	for n := range 1000 {
		long.Send(0, 100, n)
		if short.Passes() {
			passed = append(passed, n)
		}
	}
	assert.InDelta(t, 700, len(passed), 80)
	assert.Equal(t, passed, deliver(t, long, never))
}

func TestALineThatLeavesLossToOthersOnlyDelays(t *testing.T) {
	l := lineOver(Impairment{Loss: 1, Delay: 10 * ms})
	l.LoseFirst()
	l.Send(0, 100, 1)
	l.Send(0, 100, 2)
	assert.Equal(t, 10*ms, l.Next())
	assert.Equal(t, []int{1, 2}, deliver(t, l, never))
}

func TestLatePacketsHoldUpTheNextBurstAndDoNotCountInIt(t *testing.T) {
	// A packet takes 30 ms, so the fourth arrives at 120 ms, and the next burst at 150, 180 and 210 ms.
	l := lineOver(Impairment{BitsPerSecond: 200e3})
	assert.Equal(t, 3, CountInTime(l, 1, 4, 750, 0, 100*ms))
	assert.Equal(t, 2, CountInTime(l, 2, 3, 750, 100*ms, 100*ms))
}
