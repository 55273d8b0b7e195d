package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

const ms = time.Millisecond

func stream(n uint64) draw.Stream { return draw.Seed(1).Stream(draw.B2DLoss, n, 0) }

func TestExcessTellsChanceFromAWrongLink(t *testing.T) {
	lossy := Impairment{Loss: 0.2}
	assert.Equal(t, 0, lossy.Excess(10000, 2100))
	assert.Equal(t, 1, lossy.Excess(10000, 3460), "what fragmentation makes of 20%")
	assert.Equal(t, -1, lossy.Excess(10000, 290))
	assert.Equal(t, 1, Impairment{}.Excess(10000, 1))
	assert.Equal(t, 0, Impairment{Loss: 0.2, Burst: 20}.Excess(10000, 2700))
}

func TestNetemsBiasesAreForeseen(t *testing.T) {
	bursts := Impairment{Loss: 0.2, Burst: 100}
	assert.Contains(t, bursts.NetemLossBias(100), "loses about 8.55% and not 20%")
	assert.Empty(t, bursts.NetemLossBias(10_000))
	assert.Empty(t, Impairment{Loss: 0.2}.NetemLossBias(1))
	for jitter, want := range map[time.Duration]string{100 * ms: " 1.2%", 400 * ms: " 4.3%", 1500 * ms: " 17%"} {
		assert.Contains(t, Impairment{Delay: jitter, Jitter: jitter}.NetemJitterBias(), want)
	}
	assert.Empty(t, Impairment{Delay: 30 * ms, Jitter: 10 * ms}.NetemJitterBias())
}

func TestNetemsBiasesAreToldOnlyOnceTheyMatter(t *testing.T) {
	// This chain takes 80 packets to forget its start, which is a hundredth of 8,000.
	bursts := Impairment{Loss: 0.2, Burst: 100}
	assert.Contains(t, bursts.NetemLossBias(7900), "over the 7900 chunks of a device it loses about 19.8%")
	assert.Empty(t, bursts.NetemLossBias(8100))
	assert.Empty(t, bursts.NetemLossBias(0))

	// Both ranges leave 95 ms of 2³² ns over. That moves 95 × 45 / 140 and 95 × 25 / 120 of 4,295 ms.
	assert.Contains(t, Impairment{Jitter: 70 * ms}.NetemJitterBias(), " 0.71%")
	assert.Empty(t, Impairment{Jitter: 60 * ms}.NetemJitterBias())
	assert.Empty(t, Impairment{}.NetemJitterBias())
}

func TestExcessAllowsSixAndAHalfDeviationsAndFourteenPackets(t *testing.T) {
	const sent = 10_000
	for _, c := range []struct {
		name         string
		link         Impairment
		fewest, most int64
	}{
		{"a deviation of 50", Impairment{Loss: 0.5}, 5000 - 339, 5000 + 339},
		// The deviation is 43.3, so the slack is 295.5.
		{"uneven odds", Impairment{Loss: 0.25}, 2500 - 295, 2500 + 295},
		{"bursts that triple the variance", Impairment{Loss: 0.5, Burst: 4}, 5000 - 604, 5000 + 604},
		{"alternation, which narrows nothing", Impairment{Loss: 0.5, Burst: 1}, 5000 - 339, 5000 + 339},
		{"no loss, and no slack", Impairment{}, 0, 0},
		{"all lost, and no slack", Impairment{Loss: 1}, sent, sent},
	} {
		assert.Equal(t, -1, c.link.Excess(sent, c.fewest-1), c.name)
		assert.Equal(t, 0, c.link.Excess(sent, c.fewest), c.name)
		assert.Equal(t, 0, c.link.Excess(sent, c.most), c.name)
		assert.Equal(t, 1, c.link.Excess(sent, c.most+1), c.name)
	}
}

func TestALinksKindFollowsFromItsSettings(t *testing.T) {
	for _, c := range []struct {
		link                       Impairment
		instant, throttled, bursty bool
	}{
		{link: Impairment{}, instant: true},
		{link: Impairment{Loss: 0.2}, instant: true},
		{link: Impairment{Loss: 0.2, Burst: 2}, instant: true, bursty: true},
		{link: Impairment{Burst: 2}, instant: true},
		{link: Impairment{Loss: 1, Burst: 2}, instant: true},
		{link: Impairment{Delay: ms}},
		{link: Impairment{Jitter: ms}},
		{link: Impairment{BitsPerSecond: 1}, throttled: true},
		{link: Impairment{Trace: stalling(false)}, throttled: true},
	} {
		assert.Equal(t, c.instant, c.link.Instant(), "instant: %+v", c.link)
		assert.Equal(t, c.throttled, c.link.Throttled(), "throttled: %+v", c.link)
		assert.Equal(t, c.bursty, c.link.Bursty(), "bursty: %+v", c.link)
	}
}

func TestAirtimeIsBitsOverRate(t *testing.T) {
	assert.Zero(t, Impairment{}.Airtime(1500))
	assert.Equal(t, 12*ms, Impairment{BitsPerSecond: 1e6}.Airtime(1500))
	// The trace carries 7,500 bytes a second, and does not count ten of a frame's.
	assert.Equal(t, 200*ms, Impairment{Trace: stalling(false)}.Airtime(1510))
}

func TestLossesHaveTheirShareAndTheirLengthOfRun(t *testing.T) {
	const packets = 200_000
	for _, c := range []struct {
		link Impairment
		run  float64
	}{
		{Impairment{Loss: 0.2}, 1 / 0.8},
		{Impairment{Loss: 0.2, Burst: 5}, 5},
		{Impairment{Loss: 0.3, Burst: 1}, 1},
	} {
		loss := NewLoss(c.link, stream(1))
		var lost, runs float64
		previous := false
		for range packets {
			dropped := loss.Drops()
			if dropped {
				lost++
			}
			if dropped && !previous {
				runs++
			}
			previous = dropped
		}
		assert.InDelta(t, c.link.Loss, lost/packets, 0.01, "%+v", c.link)
		assert.InEpsilon(t, c.run, lost/runs, 0.04, "%+v", c.link)
	}
}

func TestTheFirstPacketIsLostAsOftenAsAnyOther(t *testing.T) {
	lost := 0
	for n := range uint64(10_000) {
		loss := NewLoss(Impairment{Loss: 0.2, Burst: 100}, stream(n))
		if loss.Drops() {
			lost++
		}
	}
	assert.InDelta(t, 2000, lost, 160)
}
