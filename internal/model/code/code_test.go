package code

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/rlc"
)

func TestOnlyRLCHasALargeFieldAndIsTheDefault(t *testing.T) {
	assert.Equal(t, []string{"rlc", "binary", "none", "plain"}, Names())
	assert.Same(t, Of(RLC), Of(""))
	for _, name := range Names() {
		assert.Equal(t, name == RLC, Of(name).LargeField, name)
		assert.Equal(t, name == None || name == Plain, Of(name).Plain, name)
	}
}

func TestPlainPiecesGoRoundTheBlock(t *testing.T) {
	coefficients := []byte{9, 9, 9}
	for place, want := range [][]byte{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 0}} {
		Of(None).Deal(nil, Of(None).Ring(len(coefficients), 1).Piece(0, place), coefficients)
		assert.Equal(t, want, coefficients)
		assert.EqualValues(t, place%3, PieceOf(coefficients))
	}
}

func TestWithScarceSlotsAllGetThePiecesThatCouldNotBeShared(t *testing.T) {
	ring, before := Of(Plain).Ring(10, 8), 0
	for _, want := range [][]Piece{{0, 1, 2, 3}, {0, 1, 4, 5}, {0, 1, 6, 7, 8, 9, 2, 3, 4, 5, 0, 1, 6}} {
		var got []Piece
		for nth := range want {
			got = append(got, ring.Piece(before, nth))
		}
		assert.Equal(t, want, got)
		before += ring.Advance(len(want))
	}
	assert.Equal(t, 2+2+9, before)
	assert.Equal(t, Of(None).Ring(10, 8), Of(Plain).Ring(10, 20))
}

func TestBinaryCoefficientsAreBitsAndNotAllZero(t *testing.T) {
	random, seen := draw.Seed(1).Stream(draw.Coefficients, 0, 0), map[[2]byte]int{}
	for range 3000 {
		var weights [2]byte
		Of(Binary).Mix(&random, weights[:])
		seen[weights]++
	}
	require.Len(t, seen, 3)
	for _, weights := range [][2]byte{{0, 1}, {1, 0}, {1, 1}} {
		assert.InDelta(t, 1000, seen[weights], 120)
	}
}

func TestTheLawOfSpareChunksIsWhatADecoderNeeds(t *testing.T) {
	const blocks = 20_000
	for _, c := range []struct {
		name   string
		chunks int
	}{{RLC, 10}, {Binary, 10}, {Binary, 2}, {Binary, 1}} {
		decoder, err := rlc.NewDecoder(c.chunks, 0)
		require.NoError(t, err)
		random, chunk := draw.Seed(1).Stream(draw.Coefficients, 0, 0), rlc.Chunk{Coefficients: make([]byte, c.chunks)}
		needed := map[int]float64{}
		for range blocks {
			taken := 0
			for decoder.Reset(); decoder.Rank() < c.chunks; taken++ {
				Of(c.name).Deal(&random, 0, chunk.Coefficients)
				_, err := decoder.Add(&chunk)
				require.NoError(t, err)
			}
			needed[taken-c.chunks]++
		}
		for spare, chance := range Of(c.name).Spare(c.chunks) {
			assert.InDelta(t, chance, needed[spare]/blocks, 0.012, "%v with %d spare", c, spare)
		}
	}
}

func TestASetHoldsEveryPiece(t *testing.T) {
	var set Pieces
	for _, piece := range []Piece{254, 0, 64, 63, 64} {
		set.Add(piece)
	}
	assert.Equal(t, []Piece{0, 63, 64, 254}, slices.Collect(set.All()))
	assert.Equal(t, 4, set.Len())
	assert.True(t, set.Has(64))
	assert.False(t, set.Has(65))
}

func TestBroadcastsServeNearlyAsManyAsAnyChoiceOfPieces(t *testing.T) {
	const chunks, block = 8, 1<<8 - 1
	r, served, possible := rand.New(rand.NewPCG(1, 1)), 0, 0
	for range 2000 {
		held, slots, all := make([]Pieces, 2+r.IntN(4)), r.IntN(chunks+1), uint64(0)
		for i := range held {
			held[i][0] = (r.Uint64() | r.Uint64()) & block
			all |= held[i][0]
		}
		complete := func(aired uint64) (devices int) {
			for _, own := range held {
				if own[0]|aired&all == block {
					devices++
				}
			}
			return devices
		}
		best := 0
		for aired := range uint64(block + 1) {
			if bits.OnesCount64(aired) <= slots {
				best = max(best, complete(aired))
			}
		}
		chosen, count := Broadcasts(held, chunks, slots)
		require.LessOrEqual(t, chosen.Len(), slots)
		require.Equal(t, complete(chosen[0]), count)
		served, possible = served+count, possible+best
	}
	assert.Greater(t, float64(served)/float64(possible), 0.99)
}

func TestTheNeediestIsServedUnlessThatServesFewer(t *testing.T) {
	needy, other := Pieces{0b1100}, Pieces{0b0111}
	chosen, served := Broadcasts([]Pieces{needy, other}, 4, 2)
	assert.Equal(t, Pieces{0b0011}, chosen)
	assert.Equal(t, 1, served)
	chosen, served = Broadcasts([]Pieces{needy, other, other}, 4, 2)
	assert.Equal(t, Pieces{0b1000}, chosen)
	assert.Equal(t, 2, served)
}

func TestACodeAnswersWhatItsCallersAsk(t *testing.T) {
	type answers struct {
		recodes, pays       bool
		listBytes, outlasts int
	}
	for name, want := range map[string]answers{
		RLC: {true, true, 0, 60}, Binary: {true, false, 0, 60}, None: {false, false, 10, 140}, Plain: {false, false, 10, 140},
	} {
		c := Of(name)
		assert.Equal(t, want, answers{c.CanRecode(), c.HasPayments(), c.PieceListBytes(10), c.ChunksToOutlast(0.5, 10, 512)}, name)
		assert.Equal(t, 512, c.ChunksToOutlast(1, 10, 512), name)
	}
}

func TestOnlyAThriftyScheduleRepeatsPiecesInSpareSlots(t *testing.T) {
	held := []Pieces{{0b011}, {0b110}}
	assert.Equal(t, []Piece{0, 2}, Of(None).Schedule(held, 3, 5))
	assert.Equal(t, []Piece{0, 2, 0, 2, 0}, Of(Plain).Schedule(held, 3, 5))
}
