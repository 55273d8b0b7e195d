package draw

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestGeneratorIsSplitMix64(t *testing.T) {
	var s Stream
	assert.Equal(t, uint64(0xe220a8397b1dcdaf), s.Uint64())
	assert.Equal(t, uint64(0x6e789e6aa1b965f4), s.Uint64())
}

func TestEveryKeyHasItsOwnStream(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range Seed(8) {
		for purpose := SendCount; purpose <= Audit; purpose++ {
			for key := range uint64(400) {
				s := seed.Stream(purpose, key/20, key%20)
				seen[s.Uint64()] = true
			}
		}
	}
	assert.Len(t, seen, 8*int(Audit)*400)
}

func TestFirstDrawsOfNeighbouringStreamsAreUniform(t *testing.T) {
	var counts [3]int
	for occasion := range uint64(30000) {
		s := Seed(1).Stream(SendCount, 1, occasion)
		counts[s.Below(3)]++
	}
	for _, n := range counts {
		assert.InDelta(t, 10000, n, 400)
	}
}

func TestFillNonZeroNeverGivesZero(t *testing.T) {
	var s Stream
	b := make([]byte, 1)
	for range 5000 {
		s.FillNonZero(b)
		assert.NotZero(t, b[0])
	}
}

// The bytes are those of SplitMix64's first two numbers, from the lowest.
func TestFillIsLittleEndianAndUsesPartOfADrawForTheRest(t *testing.T) {
	var s Stream
	b := make([]byte, 11)
	s.Fill(b)
	assert.Equal(t, []byte{0xaf, 0xcd, 0x1d, 0x7b, 0x39, 0xa8, 0x20, 0xe2, 0xf4, 0x65, 0xb9}, b)
}

func TestAChanceComesTrueThatOften(t *testing.T) {
	for p, tolerance := range map[float64]float64{0: 0, 0.3: 180, 1: 0} {
		var s Stream
		times := 0
		for range 10_000 {
			if s.Chance(p) {
				times++
			}
		}
		assert.InDelta(t, 10_000*p, times, tolerance)
	}
}
