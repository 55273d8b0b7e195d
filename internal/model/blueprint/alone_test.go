package blueprint_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/scenarios"
)

func modelOf(t *testing.T, settings ...string) *blueprint.Model {
	t.Helper()
	s, err := scenarios.Parse(nil, settings...)
	require.NoError(t, err)
	return s.Model()
}

// decodesAlone is the chance that a block of 10 decodes from chunks of which a fifth are lost.
func decodesAlone(sent float64) (chance float64) {
	for received := 10.0; received <= sent; received++ {
		fullRank := 1.0
		for rank := range 10 {
			fullRank *= 1 - math.Pow(256, float64(rank)-received)
		}
		chance += distuv.Binomial{N: sent, P: 0.8}.Prob(received) * fullRank
	}
	return chance
}

func TestALoneDevicePaysTheLeastForEachBlockThatReachesADelivery(t *testing.T) {
	forecast := modelOf(t, "b2d.loss=20%").Forecast()
	with14, with15, with16 := decodesAlone(14), decodesAlone(15), decodesAlone(16)
	halfway := (with15 + with16) / 2
	for name, c := range map[string]struct{ delivery, share, price float64 }{
		"a low delivery has the cheapest blocks, though they give more": {0.3, 1, 15 / with15},
		"between two numbers, each is sent in half of the frames":       {halfway, 1, 15.5 / halfway},
		"beyond its reach it pays its usual price":                      {0.999, 1, 16 / with16},
		"outages that take half of its blocks double the price":         {halfway / 2, 0.5, 31 / halfway},
		"a link that is always out has no price":                        {0.5, 0, 0},
	} {
		assert.InDelta(t, c.price, forecast.LonePrice(0, c.delivery, c.share), 1e-4, name)
	}
	require.Greater(t, 14/with14, 15/with15)
}

func TestTheBaselineWeighsEachLinkByItsDevices(t *testing.T) {
	b := modelOf(t, "b2d.loss=20%", "groups=[{name: wired, devices: [1], b2d: {loss: 0}}]")
	const lossless = 0.996078 // Ten random vectors over GF(256) are independent with this chance.
	met := b.AloneAt(0.95)
	assert.InDelta(t, 0.75*16+0.25*10, met.Sent, 1e-9)
	assert.InDelta(t, 0.75*decodesAlone(16)+0.25*lossless, met.Decoded, 1e-5)

	missed := b.AloneAt(0.3)
	assert.InDelta(t, 0.75*15/decodesAlone(15)+0.25*10/lossless, missed.Sent/missed.Decoded, 1e-4)

	cut := modelOf(t, "b2d.loss=20%", "groups=[{name: cut, devices: [1], b2d: {loss: 100%}}]")
	assert.Equal(t, cut.MeanAlone(), cut.AloneAt(0.3), "a link that delivers nothing has no price")
}

func TestTheGainComparesTheChunksForEachDecodedBlock(t *testing.T) {
	shared := blueprint.Traffic{Sent: 3, Decoded: 0.25}.Plus(blueprint.Traffic{Sent: 1, Decoded: 0.75})
	assert.Equal(t, new(0.875), shared.GainOver(blueprint.Traffic{Sent: 16, Decoded: 0.5}))
	assert.Nil(t, shared.GainOver(blueprint.Traffic{Sent: 16}))
}

func TestOnlyAChunkOfSeveralPacketsGetsANoteWithItsLoss(t *testing.T) {
	assert.Empty(t, modelOf(t, "stream.chunk_bytes=1500", "b2d.loss=30%").OnLargeChunks())
	assert.Regexp(t, `1501\D+2\D+$`, modelOf(t, "stream.chunk_bytes=1501").OnLargeChunks()[0])
	// Four packets all arrive with the chance 0.7⁴ = 0.24.
	assert.Regexp(t, `6000\D+4\D+30%\D+76%`, modelOf(t, "stream.chunk_bytes=6000", "b2d.loss=30%").OnLargeChunks()[0])
}
