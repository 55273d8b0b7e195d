package rlc

import "fmt"

// Decoder collects the chunks of one block at a time.
//
// It eliminates on coefficients as chunks come in, and touches each payload
// only when asked for the block. With a chunk size of zero it tracks rank alone.
type Decoder struct {
	shape
	rank       int
	blockBytes int
	// coefficients and payloads hold the useful chunks as they came.
	coefficients, payloads matrix
	// echelon's row p, if leads[p] is not zero, starts in column p. When there are
	// payloads, it goes on with the weights of the useful chunks that add up to it.
	echelon matrix
	// leads[p] is the inverse of that row's first element.
	leads     []byte
	work, sum []byte
}

// NewDecoder returns a decoder for the chunks of an [Encoder] of the same size.
func NewDecoder(chunks, chunkBytes int) (*Decoder, error) {
	s, err := newShape(chunks, chunkBytes)
	if err != nil {
		return nil, err
	}
	width := chunks
	if chunkBytes > 0 {
		width += chunks
	}
	if width > vectorBytes/4 {
		width = padded(width)
	}
	// One allocation keeps the coefficients together in the cache.
	cells := make([]byte, (chunks+1)*(width+chunks))
	take := func(n int) (taken []byte) {
		taken, cells = cells[:n:n], cells[n:]
		return taken
	}
	return &Decoder{
		shape:        s,
		work:         take(width),
		echelon:      matrix{take(chunks * width), width},
		leads:        take(chunks),
		coefficients: matrix{take(chunks * chunks), chunks},
		payloads:     newMatrix(chunks, padded(chunkBytes)),
		sum:          make([]byte, padded(chunkBytes)),
	}, nil
}

// Reset forgets all chunks, to start on another block.
func (d *Decoder) Reset() {
	d.rank = 0
	clear(d.leads)
}

// Rank is the number of independent chunks held.
func (d *Decoder) Rank() int { return d.rank }

// Add copies in a chunk, and reports whether it raised the rank.
func (d *Decoder) Add(c *Chunk) (useful bool, err error) {
	if err := d.admit(c); err != nil {
		return false, err
	}
	if d.rank == d.chunks {
		return false, nil
	}
	copy(d.work, c.Coefficients)
	if d.chunkBytes > 0 {
		clear(d.work[d.chunks:])
		d.work[d.chunks+d.rank] = 1
	}
	work, echelon := d.work, d.echelon
	for column, lead := range d.leads {
		switch v := work[column]; {
		case v == 0:
		case lead != 0 && len(work) < vectorBytes:
			// This is cancel written out, since a simulation spends a quarter of its time here and the call would show.
			work[column] = 0
			addScaled(work, echelon.row(column), column+1, logarithms[v]+logarithms[lead])
		case lead != 0:
			d.cancel(work, column)
		default:
			d.leads[column] = inverse(v)
			copy(d.echelon.row(column), d.work)
			copy(d.coefficients.row(d.rank), c.Coefficients)
			if d.chunkBytes > 0 {
				copy(d.payloads.row(d.rank), c.Payload)
			}
			d.blockBytes = c.BlockBytes
			d.rank++
			return true, nil
		}
	}
	return false, nil
}

func (d *Decoder) admit(c *Chunk) error {
	if err := d.checkChunk(c); err != nil {
		return err
	}
	if err := d.checkBlock(c.BlockBytes); err != nil {
		return err
	}
	if d.rank > 0 && c.BlockBytes != d.blockBytes {
		return fmt.Errorf("%w: a chunk of a %d-byte block among those of a %d-byte block",
			ErrLength, c.BlockBytes, d.blockBytes)
	}
	if firstNonZero(c.Coefficients) < 0 {
		return ErrZeroVector
	}
	return nil
}

// cancel makes row[column] zero with the echelon row that starts there.
func (d *Decoder) cancel(row []byte, column int) {
	pivot := d.echelon.row(column)
	if len(pivot) >= vectorBytes {
		from := column / vectorBytes * vectorBytes
		kernels.GalMulSliceXor(product(row[column], d.leads[column]), pivot[from:], row[from:])
		return
	}
	addScaled(row, pivot, column, logarithms[row[column]]+logarithms[d.leads[column]])
}

// AppendBlock appends the decoded block, at its true length, to dst.
func (d *Decoder) AppendBlock(dst []byte) ([]byte, error) {
	if d.rank < d.chunks {
		return dst, fmt.Errorf("%w: %d of %d", ErrTooFewChunks, d.rank, d.chunks)
	}
	for column := d.chunks - 1; column > 0; column-- {
		for above := range column {
			d.cancel(d.echelon.row(above), column)
		}
	}
	weights := d.work[:d.chunks]
	for part, left := 0, d.blockBytes; left > 0; part, left = part+1, left-d.chunkBytes {
		for i, w := range d.echelon.row(part)[d.chunks:][:d.chunks] {
			weights[i] = product(w, d.leads[part])
		}
		d.payloads.combine(weights, d.sum)
		dst = append(dst, d.sum[:min(left, d.chunkBytes)]...)
	}
	return dst, nil
}

// Recode fills c with a fresh combination of the useful chunks held, without
// decoding them. It takes one weight for each, so len(weights) is the rank.
func (d *Decoder) Recode(weights []byte, c *Chunk) error {
	if d.rank == 0 {
		return fmt.Errorf("%w: none to recode", ErrTooFewChunks)
	}
	if len(weights) != d.rank {
		return fmt.Errorf("%w: %d weights for rank %d", ErrLength, len(weights), d.rank)
	}
	if err := d.checkChunk(c); err != nil {
		return err
	}
	if firstNonZero(weights) < 0 {
		return ErrZeroVector
	}
	d.coefficients.combine(weights, c.Coefficients)
	d.payloads.combine(weights, d.sum)
	copy(c.Payload, d.sum)
	c.BlockBytes = d.blockBytes
	return nil
}
