package rlc

import "github.com/klauspost/reedsolomon"

// vectorBytes is the step of the vector kernels. They finish any other length
// byte by byte, so rows are padded to a multiple of it.
const vectorBytes = 64

var kernels reedsolomon.LowLevel

// These tables serve rows that are too short for the kernels to pay off. Unlike a table of all products, they fit the
// fastest cache. powers is indexed by a sum of up to three logarithms, and the logarithm of 0 leads to the zeros at its
// end.
var (
	logarithms = [256]uint16{0: 3 * 255}
	powers     [2048]byte
)

func init() {
	for n, x := 0, 1; n < 3*255; n++ {
		logarithms[x], powers[n] = uint16(n%255), byte(x)
		x *= 2
		if x > 0xff {
			x ^= 0x11d
		}
	}
}

// power looks up an antilogarithm. The remainder lets the compiler drop the bounds check.
func power(n uint16) byte { return powers[n%uint16(len(powers))] }

func product(a, b byte) byte { return power(logarithms[a] + logarithms[b]) }

// addScaled adds to a short row a multiple of another, from a column on.
// Inlined, its loop would run out of registers.
//
//go:noinline
func addScaled(row, other []byte, column int, logarithm uint16) {
	other = other[:len(row)]
	for i := uint(column); i < uint(len(row)); i++ {
		row[i] ^= power(logarithm + logarithms[other[i]])
	}
}

func inverse(a byte) byte { return reedsolomon.Inv(a) }

func padded(n int) int { return (n + vectorBytes - 1) / vectorBytes * vectorBytes }

func firstNonZero(row []byte) int {
	for i, v := range row {
		if v != 0 {
			return i
		}
	}
	return -1
}

// matrix is a run of rows of one width.
type matrix struct {
	cells []byte
	width int
}

func newMatrix(rows, width int) matrix { return matrix{make([]byte, rows*width), width} }

func (m matrix) row(i int) []byte { return m.cells[i*m.width:][:m.width] }

// combine sets sum to the weighted sum of the first len(weights) rows.
func (m matrix) combine(weights, sum []byte) {
	if m.width == 0 {
		return
	}
	kernels.GalMulSlice(weights[0], m.row(0), sum)
	for i := 1; i < len(weights); i++ {
		kernels.GalMulSliceXor(weights[i], m.row(i), sum)
	}
}
