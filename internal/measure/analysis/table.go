package analysis

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"strconv"

	"github.com/d2dlab/d2dlab/mechanism"
)

const framesHeader = "frame,cluster,device,life,b2d_sent,b2d_received,d2d_sent,d2d_received," +
	"decoded,deficit_before,deficit,reported_chunks,reported_deficit,transfer\n"

// table writes frames.csv, and hashes it without its header and last column.
type table struct {
	ignoring
	file    csvFile
	lattice mechanism.Lattice
	digest  hash.Hash
	// hashed gathers one frame's text.
	hashed []byte
}

func newTable(out io.Writer, lattice mechanism.Lattice) *table {
	return &table{file: csvFile{out, []byte(framesHeader)}, lattice: lattice, digest: sha256.New()}
}

func (t *table) addRow(r *row) {
	line := t.hashed
	for _, n := range [...]int{
		int(r.frame), int(r.cluster), int(r.device), int(r.life), int(r.b2dSent),
		r.b2dReceived, int(r.d2dSent), r.d2dReceived, int(r.sums.decoded),
	} {
		line = append(strconv.AppendInt(line, int64(n), 10), ',')
	}
	line = append(t.appendDeficit(line, r.before), ',')
	line = append(t.appendDeficit(line, r.deficit), ',')
	if r.reported {
		line = t.appendDeficit(append(strconv.AppendInt(line, int64(r.reportedChunks), 10), ','), r.reportedDeficit)
	} else {
		line = append(line, ',')
	}
	if f := &t.file; f.out != nil {
		f.text = append(append(f.text, line[len(t.hashed):]...), ',')
		if r.priced {
			// These are the digits that the solver can vouch for.
			f.text = strconv.AppendFloat(f.text, r.transfer, 'g', 10, 64)
		}
		f.text = append(f.text, '\n')
	}
	t.hashed = append(line, '\n') //nolint:gocritic // The line began as t.hashed.
}

// appendDeficit is exact, since a target has at most four decimals.
func (t *table) appendDeficit(line []byte, d mechanism.Deficit) []byte {
	block := t.lattice.Block
	line = strconv.AppendInt(line, int64(d/block), 10)
	d %= block
	if d > 0 {
		line = append(line, '.')
	}
	for ; d > 0; d = d * 10 % block {
		line = append(line, '0'+byte(d*10/block))
	}
	return line
}

func (t *table) flush() error {
	t.digest.Write(t.hashed)
	t.hashed = t.hashed[:0]
	return t.file.flush()
}

func (t *table) fill(result *Result) { result.Summary.Digest = hex.EncodeToString(t.digest.Sum(nil)) }
