package blueprint

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/model/link"
)

func TestTheMostSentIsTheLargestListedOrEnoughToOutlastTheLoss(t *testing.T) {
	// Under auto, two blocks and ten chunks must be left after the loss.
	for want, l := range map[int]Link{
		5:       linkOf(1, link.Impairment{Loss: 0.5}, 3, 5, 4),
		30:      linkOf(1, link.Impairment{}),
		43:      linkOf(1, link.Impairment{Loss: 0.3}),
		MaxSend: linkOf(1, link.Impairment{Loss: 1}),
	} {
		assert.Equal(t, want, fourOn(l).MostSent(&l))
	}
}

func TestAutoUsuallySendsABlockAtMost(t *testing.T) {
	auto := linkOf(0.5, link.Impairment{Loss: 0.5})
	assert.Equal(t, 5, fourOn(linkOf(1, link.Impairment{}, 5, 3)).UsuallySent())
	assert.Equal(t, 10, fourOn(auto, linkOf(0.5, link.Impairment{}, 5)).UsuallySent())
	assert.Equal(t, 12, fourOn(linkOf(0.5, link.Impairment{}, 12), auto).UsuallySent())
}

func TestAChunkMayBeLateIfItCanComeInTheLastGuardOfItsFrame(t *testing.T) {
	// The guard starts at 475 ms, and a chunk of 1,090 bytes takes 10 ms at this rate.
	const rate = 872e3
	for _, c := range []struct {
		link link.Impairment
		want bool
	}{
		{link.Impairment{Delay: 475*ms - 1}, false},
		{link.Impairment{Delay: 475 * ms}, true},
		{link.Impairment{Delay: 424 * ms, BitsPerSecond: rate}, false},
		{link.Impairment{Delay: 425 * ms, BitsPerSecond: rate}, true},
		{link.Impairment{Trace: steadyTrace(1e9)}, true},
	} {
		l := linkOf(1, c.link, 3, 5)
		assert.Equal(t, c.want, fourOn(l).MayBeLate(&l), "%+v", c.link)
	}
}

func TestALinkThatNobodyHasDoesNotCount(t *testing.T) {
	b := fourOn(Link{Weight: 1}, Link{Group: 1, B2D: B2D{Impairment: link.Impairment{Trace: steadyTrace(1e6)}}})
	b.Clock = Real
	assert.True(t, b.HasDevicesIn(0))
	assert.False(t, b.HasDevicesIn(1))
	assert.True(t, b.Run().NetemDelays())

	b.Links[1].Weight = 0.1
	assert.True(t, b.HasDevicesIn(1))
	assert.False(t, b.Run().NetemDelays(), "netem cannot follow a trace")
}

func TestNetemsJitterMattersOnlyOnTheRealClockAndItsBurstsOnEither(t *testing.T) {
	jittery := linkOf(0.5, link.Impairment{Delay: 100 * ms, Jitter: 100 * ms}, 4)
	bursty := linkOf(0.5, link.Impairment{Loss: 0.2, Burst: 100}, 3, 5)
	b := fourOn(jittery, linkOf(0.5, link.Impairment{}, 4))
	b.Clock = Lockstep
	assert.Empty(t, b.Run().NetemBias())
	b.Clock = Real
	assert.Contains(t, b.Run().NetemBias(), "jitter of 100ms")

	for _, clock := range []Clock{Lockstep, Real} {
		b = fourOn(bursty, jittery)
		b.Clock = clock
		assert.Contains(t, b.Run().NetemBias(), "the 400 chunks of a device", "four in each of 100 frames")
	}
}

func TestTheCacheKeepsALawForJustTheSameQuestion(t *testing.T) {
	ask := func(i link.Impairment, size, bytes int, period time.Duration) *float64 {
		return &arrivals(i, []int{size}, bytes, period)[0]
	}
	plain, traced := link.Impairment{}, link.Impairment{Trace: steadyTrace(1e6)}
	first := ask(plain, 2, 1000, time.Second)
	assert.Same(t, first, ask(plain, 2, 1000, time.Second))
	assert.NotSame(t, first, ask(link.Impairment{Loss: 0.1}, 2, 1000, time.Second))
	assert.NotSame(t, first, ask(plain, 3, 1000, time.Second))
	assert.NotSame(t, first, ask(plain, 2, 999, time.Second))
	assert.NotSame(t, first, ask(plain, 2, 1000, time.Minute))

	first = ask(traced, 2, 1000, time.Second)
	assert.Same(t, first, ask(traced, 2, 1000, time.Second))
	assert.NotSame(t, first, ask(link.Impairment{Trace: steadyTrace(2e6)}, 2, 1000, time.Second))
}
