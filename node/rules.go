package node

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Rules are the settings that all nodes of a run share. Each follows from the
// scenario key of a like name, and scenarios.Scenario.Rules gives a set that fits together.
type Rules struct {
	Seed uint64
	// Frames is how many blocks there are, and Frame how long each plays.
	Frames             wire.Block
	Frame              time.Duration
	Chunks, ChunkBytes int
	// Code is "rlc", "binary", "none" or "plain". An empty one is "rlc".
	Code string

	Slots int
	// Allocator is a name. Any that is not built in gets seats, as [Seated] does.
	Allocator string
	Windows   [3]Window
	// Freeze keeps what is left of a back-off across another's broadcast.
	Freeze                   bool
	Airtime, CollisionWindow time.Duration
	// Lossy adds a carrier packet to each broadcast that contends for its slot.
	Lossy  bool
	Recode bool

	Lattice mechanism.Lattice
	// Stay is the chance that a device goes on for another frame. If not, a newcomer
	// takes its place, unless Departs is set: the driver then takes devices away itself.
	Stay                     float64
	Departs                  bool
	NewcomerMin, NewcomerMax mechanism.Deficit
}

func (r *Rules) draws(purpose draw.Purpose, device wire.Device, occasion uint64) draw.Stream {
	return draw.Seed(r.Seed).Stream(purpose, uint64(device), occasion)
}

// Source is the content of a stream. Nodes that are given none leave all payloads out.
type Source interface {
	// Block returns up to Chunks × ChunkBytes bytes, which are valid until the next call.
	Block(k wire.Block) ([]byte, error)
}

func (r *Rules) payloadBytes(source Source) int {
	if source == nil {
		return 0
	}
	return r.ChunkBytes
}

// Role is what one device does in a run.
type Role struct {
	Device wire.Device
	// First and Last are its first and last frames, if it is not killed before.
	First, Last wire.Block
	Behaviour
}

// Behaviour is how a device strays from honesty. The zero value is honest.
type Behaviour struct {
	// FreeRide never reports or sends. Silent reports, but never sends.
	FreeRide, Silent bool
	// NeverGivesUp sends nothing that would cost it its block.
	NeverGivesUp bool
	// Exaggerate is added to the deficit that the device reports.
	Exaggerate mechanism.Deficit
	// Hide is how many B2D chunks it neither reports nor sends, and Claim how many it reports without having them.
	Hide, Claim int
}

func (r *Rules) traits() *allocator.Traits { return allocator.Of(r.Allocator) }

func (r *Rules) code() *code.Code { return code.Of(r.Code) }

// Lot breaks a device's ties in a frame. The monitor and the pricing share it.
func (r *Rules) Lot(device wire.Device, block wire.Block) uint64 {
	random := r.draws(draw.TieBreak, device, uint64(block))
	return random.Uint64()
}

// Phase is the phase of a device with some rank, once so many slots are used.
func (r *Rules) Phase(rank, used int) Phase {
	switch reach := rank + r.Slots - used; {
	case reach < r.Chunks:
		return Lost
	case reach > r.Chunks:
		return Spare
	}
	return Tight
}

// must panics on an error of package rlc, which valid rules and checked packets rule out.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

func (r *Rules) ring() code.Ring { return r.code().Ring(r.Chunks, r.Slots) }

// fillsSlots reports whether devices use the slots that are left when each has sent its own chunks.
func (r *Rules) fillsSlots() bool { return r.Recode || r.code().Thrifty }
