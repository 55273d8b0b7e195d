package analysis

import (
	"bytes"
	"slices"

	"github.com/d2dlab/d2dlab/rlc"
)

// ranker tells how many of some chunks are independent. It takes their coefficients end to end.
type ranker struct {
	chunks  int
	decoder *rlc.Decoder
	checks  *checks
}

// own is the chunks that reached a device by B2D.
func (k *ranker) own(r *row) []byte { return r.b2d[:r.b2dReceived*k.chunks] }

// held lists those of each device in a cluster.
func (k *ranker) held(c *cluster) [][]byte {
	held := make([][]byte, len(c.rows))
	for n, r := range c.rows {
		held[n] = k.own(r)
	}
	return held
}

// of is the rank of a device's own chunks with the first so many that it heard.
func (k *ranker) of(r *row, heard int) int { return k.ofLists(k.own(r), r.d2d[:heard*k.chunks]) }

func (k *ranker) ofLists(lists ...[]byte) int {
	n := k.chunks
	k.decoder.Reset()
	for _, coefficients := range lists {
		for ; len(coefficients) > 0 && k.decoder.Rank() < n; coefficients = coefficients[n:] {
			if _, err := k.decoder.Add(&rlc.Chunk{Coefficients: coefficients[:n]}); err != nil {
				k.checks.damaged++
			}
		}
	}
	return k.decoder.Rank()
}

// gains has a digit for each chunk that a device got: 1 if it raised the rank, and else 0.
func (k *ranker) gains(r *row) string {
	digits := bytes.Repeat([]byte("0"), r.b2dReceived+r.d2dReceived)
	coefficients := slices.Concat(k.own(r), r.d2d)
	k.decoder.Reset()
	for i := range digits {
		// A chunk that cannot be added raises nothing, and has been counted as damaged already.
		if useful, _ := k.decoder.Add(&rlc.Chunk{Coefficients: coefficients[i*k.chunks:][:k.chunks]}); useful {
			digits[i] = '1'
		}
	}
	return string(digits)
}
