package node

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/rlc"
)

// store keeps copies of chunks, in the order of their numbers, and keeps its
// memory from block to block.
type store struct {
	entries []stored
	bytes   []byte
}

type stored struct {
	number                     uint16
	coefficients               uint16
	offset, length, blockBytes int32
}

func (s *store) reset() { s.entries, s.bytes = s.entries[:0], s.bytes[:0] }

func (s *store) len() int { return len(s.entries) }

// put copies a chunk in under a number, unless the store already has that number.
func (s *store) put(number uint16, c *rlc.Chunk) {
	at := len(s.entries)
	for at > 0 && s.entries[at-1].number > number {
		at--
	}
	if at > 0 && s.entries[at-1].number == number {
		return
	}
	s.entries = slices.Insert(s.entries, at, stored{
		number, uint16(len(c.Coefficients)), int32(len(s.bytes)),
		int32(len(c.Coefficients) + len(c.Payload)), int32(c.BlockBytes),
	})
	s.bytes = append(append(s.bytes, c.Coefficients...), c.Payload...)
}

func (s *store) chunk(i int) rlc.Chunk {
	e := s.entries[i]
	b := s.bytes[e.offset:][:e.length]
	return rlc.Chunk{Coefficients: b[:e.coefficients], Payload: b[e.coefficients:], BlockBytes: int(e.blockBytes)}
}

// find gives the index of the first of some places that holds a plain piece, or -1.
func (s *store) find(places []uint16, piece code.Piece) int {
	return slices.IndexFunc(places, func(i uint16) bool { return s.piece(int(i)) == piece })
}

func (s *store) piece(i int) code.Piece { return code.PieceOf(s.chunk(i).Coefficients) }
