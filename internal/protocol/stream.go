package protocol

import (
	"fmt"
	"os"

	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// Stream is the content of a run, which a driver hands to the nodes. A nil
// *Stream leaves all payloads out.
type Stream struct {
	seed   draw.Seed
	file   *os.File
	size   int64
	buffer []byte
}

// OpenStream loops over a file of some size or, if path is empty, makes seeded
// bytes. The file stays open for the life of the process.
func OpenStream(r *Rules, path string, size int64) (s *Stream, err error) {
	s = &Stream{seed: r.Seed, size: size, buffer: make([]byte, r.Chunks*r.ChunkBytes)}
	if path != "" {
		s.file, err = os.Open(path)
	}
	return s, err
}

// Block returns a block's bytes, which are valid until the next call.
func (s *Stream) Block(k wire.Block) ([]byte, error) {
	if s == nil {
		return nil, nil
	}
	if s.file == nil {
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
