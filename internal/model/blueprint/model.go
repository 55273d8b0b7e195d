package blueprint

import (
	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
)

// Model holds everything that decides a run's figures, on any engine: a crowd, its channels and its payments.
type Model struct {
	Crowd
	// B2D is the settings of the devices in no group.
	B2D B2D
	// Cell is how many bits a second the base station can send to all devices together, or 0 for no limit.
	Cell    int64
	D2DLoss float64
	// D2DMegabits is the 802.11a rate, or 0.
	D2DMegabits int64
	// Radio is nil unless it can lose a chunk.
	Radio *medium.Radio
	// SensingRange is how many metres away a broadcast keeps the channel busy. It is 0 without positions.
	SensingRange float64

	Cost                         mechanism.Cost
	Rule                         mechanism.Rule
	PricePerGB, WorthlessDeficit float64
	// EntryFee is in units of cost, or AutoFee.
	EntryFee float64
}

// AutoFee is the largest entry fee that every newcomer would still pay.
const AutoFee = -1

// Traits is what is known of the allocator.
func (b *Model) Traits() *allocator.Traits { return allocator.Of(b.Allocator) }

// Coding is what is known of the code.
func (b *Model) Coding() *code.Code { return code.Of(b.Code) }

// Identity ties a capture to its scenario.
func (b *Model) Identity() wire.Identity {
	return wire.Identity{
		Seed: b.Seed, Frames: uint32(b.Frames), Devices: uint32(b.Census.Known),
		Chunks: uint16(b.Chunks), Slots: uint16(b.Slots), Frame: b.Frame,
	}
}

// Target is the delivery ratio that devices want.
func (b *Model) Target() float64 { return b.Lattice.Blocks(b.Lattice.Target) }

// Allocation is the frame as Algorithm 1 sees it.
func (b *Model) Allocation() mechanism.Allocation {
	return mechanism.Allocation{Frame: mechanism.Frame{Chunks: b.Chunks, Slots: b.Slots}}
}

// PacketBytes is the greatest length of a packet of some kind, with its Ethernet, IP and UDP headers.
func (b *Model) PacketBytes(kind wire.Kind) int {
	p := wire.Packet{Kind: kind, Turns: make([]wire.Turn, b.Slots), Seated: make([]wire.Device, b.Census.Largest)}
	if kind == wire.B2DChunk || kind == wire.D2DChunk {
		p.Coded, p.PayloadBytes = rlc.Chunk{Coefficients: make([]byte, b.Chunks)}, uint16(b.ChunkBytes)
	}
	p.Pieces = make([]byte, b.Coding().PieceListBytes(b.Chunks))
	return wire.FrameOverhead + p.Size()
}

// LongestPacket is an upper bound on the length of any packet of the run, with its headers.
func (b *Model) LongestPacket() int {
	return max(b.PacketBytes(wire.D2DChunk), b.PacketBytes(wire.Schedule),
		b.PacketBytes(wire.Seats), b.PacketBytes(wire.Start))
}
