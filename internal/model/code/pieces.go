package code

import (
	"bytes"
	"iter"
	"math/bits"
	"slices"
)

// Piece numbers a plain piece of a block, from 0.
type Piece = byte

// PieceOf tells which piece a plain chunk is.
func PieceOf(coefficients []byte) Piece { return Piece(bytes.IndexByte(coefficients, 1)) }

// Pieces is a set of the pieces of one block.
type Pieces [4]uint64

// Add puts a piece in.
func (s *Pieces) Add(p Piece) { s[p/64] |= 1 << (p % 64) }

// Has reports whether a piece is in.
func (s Pieces) Has(p Piece) bool { return s[p/64]>>(p%64)&1 == 1 }

// Len counts the pieces.
func (s Pieces) Len() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// All yields the pieces in order.
func (s Pieces) All() iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(Piece(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

func (s Pieces) union(other Pieces) Pieces {
	for i := range s {
		s[i] |= other[i]
	}
	return s
}

func (s Pieces) without(other Pieces) Pieces {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

// Broadcasts picks the pieces to broadcast in some slots, and counts the devices that they complete.
// held has each device's pieces, with the device that most needs its block first.
//
// It serves devices one by one while their missing pieces fit. It tries that in the order given, and
// again with the nearly complete first, and takes the second only if that serves more.
func Broadcasts(held []Pieces, chunks, slots int) (chosen Pieces, served int) {
	var block Pieces
	for _, own := range held {
		block = block.union(own)
	}
	if block.Len() < chunks {
		return Pieces{}, 0
	}
	chosen, served = serveInOrder(held, block, slots)
	if served == len(held) {
		return chosen, served
	}
	fullestFirst := slices.SortedStableFunc(slices.Values(held), func(a, b Pieces) int { return b.Len() - a.Len() })
	if other, more := serveInOrder(fullestFirst, block, slots); more > served {
		return other, more
	}
	return chosen, served
}

// Schedule lists the piece to broadcast in each slot. These are the pieces of [Broadcasts], which a thrifty code
// repeats in turn until the slots are full.
func (c *Code) Schedule(held []Pieces, chunks, slots int) []Piece {
	chosen, _ := Broadcasts(held, chunks, slots)
	pieces := slices.Collect(chosen.All())
	for i := 0; c.Thrifty && i < len(pieces) && len(pieces) < slots; i++ {
		pieces = append(pieces, pieces[i])
	}
	return pieces
}

func serveInOrder(held []Pieces, block Pieces, slots int) (chosen Pieces, served int) {
	for _, own := range held {
		if wider := chosen.union(block.without(own)); wider.Len() <= slots {
			chosen = wider
			served++
		}
	}
	return chosen, served
}
