package rlc

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func newCode(t testing.TB, chunks, chunkBytes int) (*Encoder, *Decoder, *Chunk) {
	t.Helper()
	e, err := NewEncoder(chunks, chunkBytes)
	require.NoError(t, err)
	d, err := NewDecoder(chunks, chunkBytes)
	require.NoError(t, err)
	return e, d, &Chunk{Coefficients: make([]byte, chunks), Payload: make([]byte, chunkBytes)}
}

// fill draws elements below limit, not all zero. A low limit makes dependence common.
func fill(r *rand.Rand, b []byte, limit int) []byte {
	for ok := len(b) == 0; !ok; ok = firstNonZero(b) >= 0 {
		for i := range b {
			b[i] = byte(r.IntN(limit))
		}
	}
	return b
}

func TestFieldIsTheOneOfPolynomial0x11D(t *testing.T) {
	h := sha256.New()
	for pair := range 1 << 16 {
		h.Write([]byte{product(byte(pair>>8), byte(pair))})
	}
	assert.Equal(t, "003d1a609783d2740b9b3f00b0cd9e43e42c4f3eedc5ff54ec1709996d52e1e0", hex.EncodeToString(h.Sum(nil)))
}

func TestAnyBlockSurvivesEncodingAndRecoding(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		chunks, chunkBytes, limit := 1+r.IntN(70), 1+r.IntN(200), []int{2, 256}[r.IntN(2)]
		encoder, relay, chunk := newCode(t, chunks, chunkBytes)
		_, sink, recoded := newCode(t, chunks, chunkBytes)
		_, rankOnly, _ := newCode(t, chunks, 0)
		for range 2 {
			block := fill(r, make([]byte, r.IntN(chunks*chunkBytes+1)), 256)
			require.NoError(t, encoder.Load(block))
			for sink.Rank() < chunks {
				fill(r, chunk.Coefficients, limit)
				require.NoError(t, encoder.Encode(chunk))
				useful, err := relay.Add(chunk)
				require.NoError(t, err)
				alsoUseful, err := rankOnly.Add(&Chunk{Coefficients: chunk.Coefficients})
				require.NoError(t, err)
				require.Equal(t, useful, alsoUseful)
				require.NoError(t, relay.Recode(fill(r, make([]byte, relay.Rank()), limit), recoded))
				_, err = sink.Add(recoded)
				require.NoError(t, err)
				require.LessOrEqual(t, sink.Rank(), relay.Rank())
			}
			for _, d := range []*Decoder{sink, sink, relay} {
				got, err := d.AppendBlock(nil)
				require.NoError(t, err)
				require.True(t, bytes.Equal(block, got))
			}
			relay.Reset()
			sink.Reset()
			rankOnly.Reset()
		}
	}
}

func TestMisuseGivesErrorsAndLeavesTheDecoderAlone(t *testing.T) {
	encoder, decoder, chunk := newCode(t, 2, 4)
	add := func(c Chunk) error { _, err := decoder.Add(&c); return err }
	assert.ErrorIs(t, encoder.Load(make([]byte, 9)), ErrLength)
	assert.ErrorIs(t, encoder.Encode(chunk), ErrZeroVector)
	assert.ErrorIs(t, encoder.Encode(&Chunk{}), ErrLength)
	assert.ErrorIs(t, decoder.Recode(nil, chunk), ErrTooFewChunks)
	assert.ErrorIs(t, add(*chunk), ErrZeroVector)
	assert.ErrorIs(t, add(Chunk{[]byte{1}, chunk.Payload, 8}), ErrLength)
	assert.ErrorIs(t, add(Chunk{[]byte{1, 0}, nil, 8}), ErrLength)
	assert.ErrorIs(t, add(Chunk{[]byte{1, 0}, chunk.Payload, 9}), ErrLength)
	require.NoError(t, add(Chunk{[]byte{1, 0}, chunk.Payload, 8}))
	assert.ErrorIs(t, add(Chunk{[]byte{0, 1}, chunk.Payload, 7}), ErrLength)
	assert.ErrorIs(t, decoder.Recode([]byte{0}, chunk), ErrZeroVector)
	assert.ErrorIs(t, decoder.Recode([]byte{1, 1}, chunk), ErrLength)
	assert.Equal(t, 1, decoder.Rank())
	_, err := decoder.AppendBlock(nil)
	assert.ErrorIs(t, err, ErrTooFewChunks)
	_, err = NewDecoder(0, 1)
	assert.ErrorIs(t, err, ErrLength)
}

func TestTenRandomChunksHaveFullRankAsOftenAsTheorySays(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	_, decoder, chunk := newCode(t, 10, 0)
	const trials = 50000
	full := 0
	for range trials {
		decoder.Reset()
		for range 10 {
			fill(r, chunk.Coefficients, 256)
			if _, err := decoder.Add(chunk); err != nil {
				t.Fatal(err)
			}
		}
		full += decoder.Rank() / 10
	}
	assert.InDelta(t, 0.99608, float64(full)/trials, 0.001)
}

func TestCodingDoesNotAllocate(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	encoder, decoder, chunk := newCode(t, 10, 1500)
	block := make([]byte, 15000)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		decoder.Reset()
		err := encoder.Load(block)
		for err == nil && decoder.Rank() < 10 {
			fill(r, chunk.Coefficients, 256)
			if err = encoder.Encode(chunk); err == nil {
				_, err = decoder.Add(chunk)
			}
		}
		if _, err = decoder.AppendBlock(block[:0]); err != nil {
			t.Fatal(err)
		}
	}))
}
