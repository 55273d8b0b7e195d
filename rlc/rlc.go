// Package rlc is random linear coding over GF(2⁸), with the polynomial 0x11D.
//
// An [Encoder] cuts a block into equal parts and makes linear combinations of
// them. A [Decoder] collects combinations until it can give the block back, and
// can recode those it holds. The caller draws the coefficients, so the package
// has no randomness of its own. Nothing allocates per chunk, and no type is safe
// for concurrent use.
package rlc

import (
	"errors"
	"fmt"
)

// The kinds of error. Test for them with [errors.Is].
var (
	ErrLength       = errors.New("rlc: wrong length")
	ErrZeroVector   = errors.New("rlc: all coefficients are zero")
	ErrTooFewChunks = errors.New("rlc: too few independent chunks")
)

const (
	maxChunks     = 1024
	maxChunkBytes = 1 << 20
)

// Chunk is one linear combination of a block's parts.
type Chunk struct {
	// Coefficients has one element for each part of the block.
	Coefficients []byte
	Payload      []byte
	// BlockBytes is the block's true length, without the padding of a short one.
	BlockBytes int
}

// shape is the size of a code: how many parts, and how long each is.
type shape struct{ chunks, chunkBytes int }

func newShape(chunks, chunkBytes int) (shape, error) {
	if chunks < 1 || chunks > maxChunks || chunkBytes < 0 || chunkBytes > maxChunkBytes {
		return shape{}, fmt.Errorf("%w: %d chunks of %d bytes; use 1 to %d chunks of at most %d bytes",
			ErrLength, chunks, chunkBytes, maxChunks, maxChunkBytes)
	}
	return shape{chunks, chunkBytes}, nil
}

func (s shape) checkChunk(c *Chunk) error {
	if len(c.Coefficients) != s.chunks || len(c.Payload) != s.chunkBytes {
		return fmt.Errorf("%w: a chunk has %d coefficients and %d bytes, not %d and %d",
			ErrLength, len(c.Coefficients), len(c.Payload), s.chunks, s.chunkBytes)
	}
	return nil
}

func (s shape) checkBlock(length int) error {
	if length < 0 || length > s.chunks*s.chunkBytes {
		return fmt.Errorf("%w: a block of %d bytes does not fit %d chunks of %d",
			ErrLength, length, s.chunks, s.chunkBytes)
	}
	return nil
}
