package node

import (
	"iter"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// Server sends each device a few coded chunks of each block, with no feedback.
type Server struct {
	rules   *Rules
	source  Source
	code    *code.Code
	ring    code.Ring
	encoder *rlc.Encoder
	packet  wire.Packet
	// dealt is how far [Server.Chunks] has taken the ring of this block's plain pieces.
	dealt int
}

// NewServer returns the server of a stream.
func NewServer(r *Rules, source Source) *Server {
	encoder, err := rlc.NewEncoder(r.Chunks, r.payloadBytes(source))
	must(err)
	return &Server{rules: r, source: source, code: r.code(), ring: r.ring(), encoder: encoder, packet: wire.Packet{
		Kind:         wire.B2DChunk,
		Coded:        rlc.Chunk{Coefficients: make([]byte, r.Chunks), Payload: make([]byte, r.payloadBytes(source))},
		PayloadBytes: uint16(r.ChunkBytes),
	}}
}

// Load moves on to a block.
func (s *Server) Load(k wire.Block) (err error) {
	var block []byte
	if s.source != nil {
		if block, err = s.source.Block(k); err != nil {
			return err
		}
	}
	s.packet.Block, s.dealt = k, 0
	return s.encoder.Load(block)
}

// Chunks yields one device's chunks of the block, as many as it draws from a list. Each is valid until the next.
// Plain pieces go on from where the last call stopped, so serve the devices of a cluster one after another.
func (s *Server) Chunks(now time.Duration, device wire.Device, send []int) iter.Seq[*wire.Packet] {
	first, count := s.dealt, draw.Seed(s.rules.Seed).ChunksToSend(uint64(device), uint64(s.packet.Block), send)
	s.dealt += s.ring.Advance(count)
	return s.Deal(now, device, first, count)
}

// Deal is like [Server.Chunks], for a driver that decides the count itself. The device's
// cluster has been sent so many chunks of the block before, not counting pieces that all its devices get.
func (s *Server) Deal(now time.Duration, device wire.Device, before, count int) iter.Seq[*wire.Packet] {
	return func(yield func(*wire.Packet) bool) {
		r, p := s.rules, &s.packet
		p.Device, p.At, p.Late = device, now, now-r.Begin(p.Block-1)
		random := r.draws(draw.Coefficients, device, uint64(p.Block))
		for i := range count {
			p.Slot = uint16(i + 1)
			s.code.Deal(&random, s.ring.Piece(before, i), p.Coded.Coefficients)
			must(s.encoder.Encode(&p.Coded))
			if !yield(p) {
				return
			}
		}
	}
}
