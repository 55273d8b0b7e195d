package blueprint

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// Traits is what is known of the allocator.
func (b *Blueprint) Traits() *allocator.Traits { return allocator.Of(b.Allocator) }

// Coding is what is known of the code.
func (b *Blueprint) Coding() *code.Code { return code.Of(b.Code) }

// Measured is how many frames follow the warm-up.
func (b *Blueprint) Measured() wire.Block { return b.Frames - b.Warmup }

// Identity ties a capture to its scenario.
func (b *Blueprint) Identity() wire.Identity {
	return wire.Identity{
		Seed: b.Seed, Frames: uint32(b.Frames), Devices: uint32(b.Census.Known),
		Chunks: uint16(b.Chunks), Slots: uint16(b.Slots), Frame: b.Frame,
	}
}

// Target is the delivery ratio that devices want.
func (b *Blueprint) Target() float64 { return b.Lattice.Blocks(b.Lattice.Target) }

// Draws is a device's random stream for a purpose.
func (b *Blueprint) Draws(purpose draw.Purpose, device wire.Device) draw.Stream {
	return draw.Seed(b.Seed).Stream(purpose, uint64(device), 0)
}

// Middle is when a scripted kill in frame k comes.
func (b *Blueprint) Middle(k wire.Block) time.Duration { return b.Begin(k) + b.Frame/2 }

// Allocation is the frame as Algorithm 1 sees it.
func (b *Blueprint) Allocation() mechanism.Allocation {
	return mechanism.Allocation{Frame: mechanism.Frame{Chunks: b.Chunks, Slots: b.Slots}}
}

// FrameBytes is the length of the Ethernet frame that carries a packet of a kind, at most.
func (b *Blueprint) FrameBytes(kind wire.Kind) int {
	p := wire.Packet{Kind: kind, Turns: make([]wire.Turn, b.Slots), Seated: make([]wire.Device, b.Census.Largest)}
	if kind == wire.B2DChunk || kind == wire.D2DChunk {
		p.Coded, p.PayloadBytes = rlc.Chunk{Coefficients: make([]byte, b.Chunks)}, uint16(b.ChunkBytes)
	}
	if b.Coding().Plain {
		p.Pieces = make([]byte, b.Chunks)
	}
	return wire.FrameOverhead + p.Size()
}

// LongestFrame is the length of the run's longest Ethernet frame, at most.
func (b *Blueprint) LongestFrame() int {
	return max(b.FrameBytes(wire.D2DChunk), b.FrameBytes(wire.Schedule),
		b.FrameBytes(wire.Seats), b.FrameBytes(wire.Start))
}
