package rlc

import "github.com/klauspost/reedsolomon"

// vectorBytes is the step of the vector kernels. They finish any other length
// byte by byte, so rows are padded to a multiple of it.
const vectorBytes = 64

var kernels reedsolomon.LowLevel

// product[a][b] is a×b. It serves rows too short for the kernels to pay off.
var product [256][256]byte

func init() {
	var elements [256]byte
	for i := range elements {
		elements[i] = byte(i)
	}
	for c := range product {
		kernels.GalMulSlice(byte(c), elements[:], product[c][:])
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
