// Package protocol holds the server, the device and the monitor as state
// machines. They read no clock, socket or global random source: a driver hands
// them packets and times, and carries what they return.
package protocol

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/internal/wire"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/rlc"
)

// Rules are the settings that all nodes of a run share.
type Rules struct {
	Seed   draw.Seed
	Frames wire.Block
	Timetable
	Chunks, ChunkBytes int
	// Send lists the numbers of B2D chunks that the server draws from.
	Send []int
	Medium
	Lattice                  mechanism.Lattice
	Stay                     float64
	NewcomerMin, NewcomerMax mechanism.Deficit
}

// Medium is how devices share the air.
type Medium struct {
	Slots     int
	Allocator string
	Windows   [3]node.Window
	// Freeze keeps what is left of a back-off across another's broadcast.
	Freeze                   bool
	Airtime, CollisionWindow time.Duration
	// Lossy adds a carrier packet to each broadcast that contends for its slot.
	Lossy  bool
	Recode bool
}

// Role is what one device does in a run.
type Role struct {
	Device wire.Device
	// First and Last are its first and last frames, if it is not killed before.
	First, Last wire.Block
	Behaviour
}

// Signal reports whether a packet tells the device about the slots of one of its
// frames, without a chunk. No row of the results counts these.
func (r *Role) Signal(p *wire.Packet) bool {
	return (p.Kind == wire.Schedule || p.Kind == wire.Carrier) && p.Device != r.Device && p.Block <= r.Last
}

// Behaviour is how a device strays from honesty. The zero value is honest.
type Behaviour struct {
	// FreeRide never reports or sends. Silent reports, but never sends.
	FreeRide, Silent bool
	// Exaggerate is added to the deficit that it tells.
	Exaggerate mechanism.Deficit
	// Hide is how many B2D chunks it neither reports nor sends.
	Hide int
}

// Allocation is the frame as Algorithm 1 sees it.
func (r *Rules) Allocation(order mechanism.Order) mechanism.Allocation {
	return mechanism.Allocation{Frame: mechanism.Frame{Chunks: r.Chunks, Slots: r.Slots}, Order: order}
}

// Lot breaks a device's ties in a frame. The monitor and the pricing share it.
func (r *Rules) Lot(device wire.Device, block wire.Block) uint64 {
	random := r.Seed.Stream(draw.TieBreak, uint64(device), uint64(block))
	return random.Uint64()
}

// Phase is that of a device with some rank, once so many slots are used.
func (r *Rules) Phase(rank, used int) node.Phase {
	switch reach := rank + r.Slots - used; {
	case reach < r.Chunks:
		return node.Lost
	case reach > r.Chunks:
		return node.Spare
	}
	return node.Tight
}

// Collide reports whether two broadcasts in one slot destroy each other.
func (m *Medium) Collide(a, b time.Duration) bool {
	return m.CollisionWindow > 0 && (a-b).Abs() <= m.CollisionWindow
}

// FrameBytes is the length of the Ethernet frame that carries a packet of a kind, at most.
func (r *Rules) FrameBytes(kind wire.Kind) int {
	p := wire.Packet{Kind: kind, Turns: make([]wire.Turn, r.Slots)}
	if kind == wire.B2DChunk || kind == wire.D2DChunk {
		p.Coded, p.PayloadBytes = rlc.Chunk{Coefficients: make([]byte, r.Chunks)}, uint16(r.ChunkBytes)
	}
	return wire.FrameOverhead + p.Size()
}

// LongestFrame is the length of the run's longest Ethernet frame, at most.
func (r *Rules) LongestFrame() int {
	return max(r.FrameBytes(wire.D2DChunk), r.FrameBytes(wire.Schedule), r.FrameBytes(wire.Start))
}

// must is for coding errors that valid rules and checked packets rule out.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
