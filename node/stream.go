package node

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Stream is the content of a run, which a driver hands to the nodes. A nil
// *Stream leaves all payloads out.
type Stream struct {
	seed   draw.Seed
	file   io.ReaderAt
	size   int64
	buffer []byte
}

// NewStream loops over a source of some size or, if that is 0, makes seeded bytes.
func NewStream(r *Rules, source io.ReaderAt, size int64) *Stream {
	return &Stream{seed: draw.Seed(r.Seed), file: source, size: size, buffer: make([]byte, r.Chunks*r.ChunkBytes)}
}

// Block returns a block's bytes, which are valid until the next call.
func (s *Stream) Block(k wire.Block) ([]byte, error) {
	if s == nil {
		return nil, nil
	}
	if s.size == 0 {
		random := s.seed.Stream(draw.Content, 0, uint64(k))
		random.Fill(s.buffer)
		return s.buffer, nil
	}
	full := int64(len(s.buffer))
	offset := int64(k-1) % ((s.size + full - 1) / full) * full
	block := s.buffer[:min(full, s.size-offset)]
	if n, err := s.file.ReadAt(block, offset); n < len(block) {
		return nil, fmt.Errorf("reading block %d of stream.source, which must not change during a run: %w", k, err)
	}
	return block, nil
}

func (s *Stream) chunkBytes(r *Rules) int {
	if s == nil {
		return 0
	}
	return r.ChunkBytes
}
