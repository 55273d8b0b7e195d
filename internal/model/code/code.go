// Package code is the table of the ways to make chunks of a block: all that the rest of the program knows of each.
//
// Under every code a chunk is a combination of the block's pieces over GF(256), and only its coefficients differ.
// GF(2) lies within that field, and a plain piece is a combination with a single coefficient of 1. So packets,
// decoder and analysis are the same for all.
package code

import (
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/draw"
)

// The names of the codes.
const (
	RLC    = "rlc"
	Binary = "binary"
	None   = "none"
	Plain  = "plain"
)

// Code is one row of the table.
type Code struct {
	Name string
	// LargeField means that any chunks are nearly always independent, so that it is enough to count them.
	// Algorithm 1 and the mechanism's payments assume so.
	LargeField bool
	// Plain means that a chunk is one of the block's own pieces.
	Plain bool
	// Thrifty makes the best of plain pieces, still without feedback. The server sends all devices the pieces for
	// which the slots would not be enough, and slots that are left over repeat pieces.
	Thrifty bool
	// Margin is how many chunks beyond the block's own number a schedule tries to bring each device. Over a small
	// field some chunks are dependent, so the block's own number is often too few.
	Margin int
	// mix draws coefficients that are not all zero. It is nil for plain pieces.
	mix func(random *draw.Stream, coefficients []byte)
	// spare is what [Code.Spare] gives.
	spare func(chunks int) []float64
}

var table = []Code{
	{Name: RLC, LargeField: true, mix: (*draw.Stream).FillNonZero, spare: spareOverBytes},
	{Name: Binary, Margin: 8, mix: mixBits, spare: spareOverBits},
	{Name: None, Plain: true},
	{Name: Plain, Plain: true, Thrifty: true},
}

// Of finds a code, which must not be changed. An empty name is rlc.
func Of(name string) *Code {
	return &table[max(slices.IndexFunc(table, func(c Code) bool { return c.Name == name }), 0)]
}

// Names lists the codes.
func Names() (names []string) {
	for _, c := range table {
		names = append(names, c.Name)
	}
	return names
}

// CanRecode reports whether a device can make new chunks from those that it holds.
func (c *Code) CanRecode() bool { return c.mix != nil }

// HasPayments reports whether the mechanism can price a frame, which it does from counts of chunks alone.
func (c *Code) HasPayments() bool { return c.LargeField }

// PieceListBytes is the most that a report or a schedule needs to list the pieces of a block.
// Coded chunks are only counted, so they need no list.
func (c *Code) PieceListBytes(chunks int) int {
	if c.Plain {
		return chunks
	}
	return 0
}

// ChunksToOutlast is a number of chunks, up to a limit, that nearly always gets a block through independent losses.
func (c *Code) ChunksToOutlast(loss float64, chunks, limit int) int {
	enough := math.Ceil(float64(2*chunks+10) / (1 - loss))
	// A plain piece can only be made up for by a copy of itself, so it takes whole rounds of the block.
	const rare = 1e-3
	for sent, missing := 0, float64(chunks); c.Plain && missing > rare && sent < limit; missing *= loss {
		sent += chunks
		enough = max(enough, float64(sent))
	}
	return int(min(enough, float64(limit)))
}

// Ring is the order in which the server sends plain pieces. Each device first gets the Common ones, which are the
// lowest. The others go round its cluster, each device going on where the last one stopped.
type Ring struct{ Chunks, Common int }

// Ring gives the order for a block of so many chunks, which a cluster shares in so many slots.
func (c *Code) Ring(chunks, slots int) Ring {
	if c.Thrifty {
		return Ring{Chunks: chunks, Common: chunks - min(max(slots, 1), chunks)}
	}
	return Ring{Chunks: chunks}
}

// Piece is the nth piece, from 0, that a device is sent, when earlier devices have advanced the ring by before. The
// pieces repeat after a whole block.
func (r Ring) Piece(before, nth int) Piece {
	if nth %= r.Chunks; nth < r.Common {
		return Piece(nth)
	}
	return Piece(r.Common + (before+nth-r.Common)%(r.Chunks-r.Common))
}

// Advance is how far a device that is sent so many chunks takes the ring.
func (r Ring) Advance(sent int) int {
	return sent/r.Chunks*(r.Chunks-r.Common) + max(sent%r.Chunks-r.Common, 0)
}

// Deal fills in the coefficients of a chunk from the server. Under a plain code they select the given piece, and
// otherwise they are random.
func (c *Code) Deal(random *draw.Stream, piece Piece, coefficients []byte) {
	if c.Plain {
		clear(coefficients)
		coefficients[piece] = 1
		return
	}
	c.mix(random, coefficients)
}

// Mix draws the weights with which a device recodes the chunks that it holds. It needs [Code.CanRecode].
func (c *Code) Mix(random *draw.Stream, weights []byte) { c.mix(random, weights) }

// Spare is the distribution of how many random chunks it takes to decode, beyond the block's own number. It must not be
// called for plain pieces, which are not random.
func (c *Code) Spare(chunks int) []float64 { return c.spare(chunks) }

func mixBits(random *draw.Stream, coefficients []byte) {
	for {
		random.Fill(coefficients)
		for i := range coefficients {
			coefficients[i] &= 1
		}
		if slices.Contains(coefficients, 1) {
			return
		}
	}
}

func spareOverBytes(int) []float64 {
	// Exactly enough chunks are dependent this often, and one more nearly always mends that.
	const dependent = 0.00392
	return []float64{1 - dependent, dependent}
}

func spareOverBits(chunks int) []float64 {
	// Each spare chunk about halves the chance that more are needed.
	const mostSpare = 16
	law := make([]float64, mostSpare+1)
	law[0] = 1
	for rank := range chunks {
		// Of the 2^chunks − 1 vectors that are not zero, 2^rank − 1 tell nothing new.
		useless := (math.Ldexp(1, rank) - 1) / (math.Ldexp(1, chunks) - 1)
		for spare := range law {
			law[spare] *= 1 - useless
			if spare > 0 {
				// The conversion forbids a fused multiply-add, whose rounding differs between processors.
				law[spare] += float64(useless * law[spare-1])
			}
		}
	}
	return law
}
