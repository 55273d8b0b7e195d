package rlc

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const benchChunkBytes = 1500

// rowByRow is the baseline: one call of the reedsolomon kernels for each matrix element.
func rowByRow(weights, in, out [][]byte) {
	for i, row := range weights {
		kernels.GalMulSlice(row[0], in[0], out[i])
		for j := 1; j < len(in); j++ {
			kernels.GalMulSliceXor(row[j], in[j], out[i])
		}
	}
}

// invert does Gauss-Jordan elimination in work, on the same kernels.
func invert(coefficients, work, inverted [][]byte) {
	n := len(coefficients)
	for i, row := range work {
		clear(row[copy(row, coefficients[i]):])
		row[n+i] = 1
	}
	for column := range n {
		pivot := column
		for work[pivot][column] == 0 {
			pivot++
		}
		work[column], work[pivot] = work[pivot], work[column]
		kernels.GalMulSlice(inverse(work[column][column]), work[column], work[column])
		for i, row := range work {
			if i != column {
				kernels.GalMulSliceXor(row[column], work[column], row)
			}
		}
	}
	for i, row := range work {
		inverted[i] = row[n:]
	}
}

func randomRows(r *rand.Rand, count, width int) [][]byte {
	rows := make([][]byte, count)
	for i := range rows {
		rows[i] = fill(r, make([]byte, width), 256)
	}
	return rows
}

// race alternates the two, so that a noisy machine slows both alike.
func race(b *testing.B, blockBytes int, ours, baseline func()) {
	var spent [2]time.Duration
	for b.Loop() {
		for i, job := range []func(){ours, baseline} {
			start := time.Now()
			job()
			spent[i] += time.Since(start)
		}
	}
	megabytes := float64(b.N) * float64(blockBytes) / 1e6
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(megabytes/spent[0].Seconds(), "MB/s")
	b.ReportMetric(megabytes/spent[1].Seconds(), "baseline-MB/s")
	b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "speedup")
}

func BenchmarkAgainstRowByRow(b *testing.B) {
	for _, n := range []int{10, 32, 128} {
		r := rand.New(rand.NewPCG(7, 8))
		encoder, decoder, _ := newCode(b, n, benchChunkBytes)
		block := fill(r, make([]byte, n*benchChunkBytes), 256)
		coefficients, work, inverted := randomRows(r, n, n), randomRows(r, n, 2*n), make([][]byte, n)
		parts, coded := randomRows(r, n, benchChunkBytes), randomRows(r, n, benchChunkBytes)
		var err error
		b.Run(fmt.Sprint("encode-", n), func(b *testing.B) {
			race(b, len(block), func() {
				err = encoder.Load(block)
				for i := 0; i < n && err == nil; i++ {
					err = encoder.Encode(&Chunk{Coefficients: coefficients[i], Payload: coded[i]})
				}
			}, func() { rowByRow(coefficients, parts, coded) })
			require.NoError(b, err)
		})
		b.Run(fmt.Sprint("decode-", n), func(b *testing.B) {
			race(b, len(block), func() {
				decoder.Reset()
				for i := 0; i < n && err == nil; i++ {
					_, err = decoder.Add(&Chunk{coefficients[i], coded[i], len(block)})
				}
				_, err = decoder.AppendBlock(block[:0])
			}, func() {
				invert(coefficients, work, inverted)
				rowByRow(inverted, coded, parts)
			})
			require.NoError(b, err)
		})
	}
}
