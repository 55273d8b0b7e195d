package blueprint

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node"
)

func TestAutoSendsTheFewestChunksThatMeetTheTarget(t *testing.T) {
	for _, c := range []struct {
		name              string
		link              link.Impairment
		allocator         string
		size, slots, want int
	}{
		{"a lone device needs a block", link.Impairment{}, node.Central, 1, 8, 10},
		// Ten or more of 15 arrive with a chance of 0.939, and of 16 with 0.973.
		{"and more under loss", link.Impairment{Loss: 0.2}, node.Central, 1, 8, 16},
		{"each of four hears six chunks in eight slots", link.Impairment{}, node.Central, 4, 8, 4},
		{"and nine in twelve", link.Impairment{}, node.Central, 4, 12, 3},
		{"without sharing all are alone", link.Impairment{}, node.None, 4, 8, 10},
		{"nothing is wasted on a link that is always late", link.Impairment{Delay: 600 * ms}, node.Central, 4, 8, 1},
	} {
		b := fourOn(linkOf(1, c.link))
		b.Allocator, b.Slots = c.allocator, c.slots
		assert.Equal(t, []int{c.want}, b.Forecast().Send(0, c.size), c.name)
	}
}

func TestTheModelPoolsTheLinksByTheirWeights(t *testing.T) {
	b := fourOn(
		linkOf(0.25, link.Impairment{Loss: 0.5}, 2),
		linkOf(0.75, link.Impairment{}, 3, 4),
		linkOf(0, link.Impairment{}, 9),
	)
	model := b.MeanField()
	assert.Equal(t, 4, model.Devices)
	assert.Equal(t, []float64{1. / 16, 2. / 16, 1. / 16, 6. / 16, 6. / 16}, model.Received)
	assert.InDelta(t, 0.25*2+0.75*3.5, b.MeanSent(), 1e-12)
	assert.InDelta(t, 0.6875, b.Savings(), 1e-12)
}

func TestATargetIsSustainableUpToTheBestDelivery(t *testing.T) {
	// A lone device decodes if it is sent ten chunks, which is three times in four.
	b := fourOn(linkOf(1, link.Impairment{}, 9, 10, 10, 10))
	b.Census.Typical = 1
	b.Lattice.Target = 15
	assert.True(t, b.Sustainable())
	b.Lattice.Target = 16
	assert.False(t, b.Sustainable())
}

func TestEachWayInWhichTheCrowdIsNotTheModelsIsTold(t *testing.T) {
	pooled := []string{"all devices have the average link"}
	sampled := []string{"chunks are late at random"}
	resized := []string{"each cluster keeps its size"}
	for _, c := range []struct {
		name string
		edit func(*Blueprint)
		want []string
	}{
		{"two links", func(b *Blueprint) { b.Links = []Link{{Weight: 0.5}, {Weight: 0.5}} }, pooled},
		{"an unused link", func(b *Blueprint) { b.Links = []Link{{Weight: 1}, {}} }, nil},
		{"a slow rate", func(b *Blueprint) { b.Links[0].BitsPerSecond = 10e3 }, sampled},
		{"a fast rate", func(b *Blueprint) { b.Links[0].BitsPerSecond = 10e6 }, nil},
		{"a long delay", func(b *Blueprint) { b.Links[0].Delay = 490 * ms }, nil},
		{"a crowd that mixes", func(b *Blueprint) { b.Census.Mixes = true }, resized},
		{"a join", func(b *Blueprint) { b.Events = []Event{{Frame: 2, Action: Join}} }, resized},
		{"a join at the start", func(b *Blueprint) { b.Events = []Event{{Frame: 1, Action: Join}} }, nil},
		{"an outage", func(b *Blueprint) { b.Events = []Event{{Frame: 2, Action: Outage}} }, nil},
		{"unlike sizes, shuffled", func(b *Blueprint) { b.Sizes, b.Mobility = []int{3, 4}, Shuffle }, resized},
		{"like sizes, shuffled", func(b *Blueprint) { b.Sizes, b.Mobility = []int{4, 4}, Shuffle }, nil},
		{"unlike sizes, still", func(b *Blueprint) { b.Sizes, b.Mobility = []int{3, 4}, Still }, nil},
	} {
		b := fourOn(linkOf(1, link.Impairment{}, 4))
		c.edit(b)
		assert.Equal(t, c.want, b.Approximations(), c.name)
	}
}

// fullRank follows the law of the rank, one chunk at a time. The server never draws coefficients that are all zero.
func fullRank(chunks, received int) float64 {
	vectors := []float64{1}
	for rank := range chunks {
		vectors = append(vectors, 256*vectors[rank])
	}
	law := make([]float64, chunks+1)
	law[0] = 1
	for range received {
		for rank := chunks - 1; rank >= 0; rank-- {
			raised := law[rank] * (vectors[chunks] - vectors[rank]) / (vectors[chunks] - 1)
			law[rank] -= raised
			law[rank+1] += raised
		}
	}
	return law[chunks]
}

func TestTheChanceToDecodeIsThatOfFullRank(t *testing.T) {
	// The product in DecodeChance is a little off for the smallest blocks.
	for chunks, tolerance := range map[int]float64{1: 0, 2: 2e-5, 3: 2e-7, 10: 1e-12, 64: 1e-12} {
		b := fourOn()
		b.Chunks = chunks
		for received := chunks - 1; received < chunks+10; received++ {
			want := fullRank(chunks, received)
			assert.InDelta(t, want, b.DecodeChance(received), tolerance, "%d of %d", received, chunks)
		}
	}
}

func TestALoneDeviceIsSentWhatAutoWouldSendWhateverIsListed(t *testing.T) {
	b := fourOn(
		linkOf(0.25, link.Impairment{Loss: 0.2}, 4),
		linkOf(0.75, link.Impairment{}, 4),
		linkOf(0, link.Impairment{Delay: 500 * ms}, 4),
	)
	lossy := 0.0
	for received := range 17 {
		lossy += distuv.Binomial{N: 16, P: 0.8}.Prob(float64(received)) * fullRank(10, received)
	}
	lone := b.Forecast().Lone(0)
	assert.Equal(t, 16, lone.Send)
	assert.InDelta(t, lossy, lone.Delivery, 1e-12)
	assert.False(t, lone.Late)
	assert.Equal(t, Lone{Send: 1, Late: true}, b.Forecast().Lone(2))

	alone := b.MeanAlone()
	assert.InDelta(t, 0.25*16+0.75*10, alone.Sent, 1e-12)
	assert.InDelta(t, 0.25*lossy+0.75*fullRank(10, 10), alone.Decoded, 1e-12)
}

func TestTheGainIsPerDecodedBlockAndNeedsBothToDecode(t *testing.T) {
	// Five chunks for a block, against twenty.
	shared, alone := Traffic{Sent: 400, Decoded: 80}, Traffic{Sent: 10, Decoded: 0.5}
	gain := shared.GainOver(alone)
	require.NotNil(t, gain)
	assert.InDelta(t, 0.75, *gain, 1e-12)
	assert.Nil(t, shared.GainOver(Traffic{Sent: 10, Decoded: 1e-15}))
	assert.Nil(t, Traffic{Sent: 400}.GainOver(alone))
}
