package rlc

// Encoder makes chunks of one block at a time.
type Encoder struct {
	shape
	parts      matrix
	sum        []byte
	blockBytes int
}

// NewEncoder returns an encoder for blocks of up to chunks × chunkBytes bytes.
// It starts with an empty block.
func NewEncoder(chunks, chunkBytes int) (*Encoder, error) {
	s, err := newShape(chunks, chunkBytes)
	if err != nil {
		return nil, err
	}
	width := padded(chunkBytes)
	return &Encoder{shape: s, parts: newMatrix(chunks, width), sum: make([]byte, width)}, nil
}

// Load copies in the block that later chunks encode.
func (e *Encoder) Load(block []byte) error {
	if err := e.checkBlock(len(block)); err != nil {
		return err
	}
	e.blockBytes = len(block)
	for i := range e.chunks {
		part := e.parts.row(i)[:e.chunkBytes]
		n := copy(part, block)
		clear(part[n:])
		block = block[n:]
	}
	return nil
}

// Encode fills in c's payload and block length from c's coefficients.
func (e *Encoder) Encode(c *Chunk) error {
	if err := e.checkChunk(c); err != nil {
		return err
	}
	if firstNonZero(c.Coefficients) < 0 {
		return ErrZeroVector
	}
	e.parts.combine(c.Coefficients, e.sum)
	copy(c.Payload, e.sum)
	c.BlockBytes = e.blockBytes
	return nil
}
