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
	out     io.Writer
	lattice mechanism.Lattice
	digest  hash.Hash
	// hashed and written gather one frame's text.
	hashed, written []byte
}

func newTable(out io.Writer, lattice mechanism.Lattice) table {
	return table{out: out, lattice: lattice, digest: sha256.New(), written: []byte(framesHeader)}
}

func (t *table) add(r *row) {
	line, decoded := t.hashed, 0
	if r.decoded {
		decoded = 1
	}
	for _, n := range [...]int{
		int(r.frame), int(r.cluster), int(r.device), int(r.life), int(r.b2dSent),
		r.b2dReceived, int(r.d2dSent), r.d2dReceived, decoded,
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
	if t.out != nil {
		t.written = append(append(t.written, line[len(t.hashed):]...), ',')
		if r.priced {
			t.written = appendAmount(t.written, r.transfer)
		}
		t.written = append(t.written, '\n')
	}
	line = append(line, '\n')
	t.hashed = line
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

// appendAmount keeps the digits that the solver can vouch for.
func appendAmount(line []byte, amount float64) []byte {
	return strconv.AppendFloat(line, amount, 'g', 10, 64)
}

func (t *table) flush() (err error) {
	t.digest.Write(t.hashed)
	if t.out != nil {
		_, err = t.out.Write(t.written)
	}
	t.hashed, t.written = t.hashed[:0], t.written[:0]
	return err
}

func (t *table) sum() string { return hex.EncodeToString(t.digest.Sum(nil)) }
