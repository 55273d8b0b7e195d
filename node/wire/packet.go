// Package wire is the format of the datagrams that nodes exchange. With its subpackage layer,
// gopacket decodes them in a capture. docs/protocol.md has the layout.
package wire

import (
	"math"
	"time"

	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/rlc"
)

// Port is the UDP port of all traffic.
const Port = 42042

// Never is a time after all others. Times count from the start of the run.
const Never time.Duration = math.MaxInt64

// Device counts from 1, across all clusters.
type Device uint32

// Cluster counts from 1.
type Cluster uint32

// Block counts from 1, and also names the frame in which the block is shared.
type Block uint32

// Kind tells the packets apart.
type Kind uint8

// The kinds of packet.
const (
	// Start and End mark the two ends of a run, and tell a reader of the capture how it was made.
	Start Kind = iota + 1
	End
	// B2DChunk goes from the server to one device.
	B2DChunk
	// D2DChunk is a device's broadcast.
	D2DChunk
	// Carrier goes with a D2DChunk on a lossy medium, and is never lost: it stands
	// for the energy that a radio senses even when it cannot decode.
	Carrier
	// Report is what a device tells the monitor, truthfully or not.
	Report
	// Schedule is the monitor's allocation.
	Schedule
	// Status is a device's own record, for the testbed. No node reads it.
	Status
	// Seats is the monitor's list of those who reported, in the order of their seats.
	Seats
)

// Broadcast reports whether packets of the kind go to a whole cluster.
func (k Kind) Broadcast() bool { return k == D2DChunk || k == Carrier || k == Schedule || k == Seats }

// Phase is what a broadcast costs its sender. It is a node.Phase, or Recoding.
type Phase uint8

// Recoding is the phase of a broadcast that is a fresh combination.
const Recoding = 4

// Packet is a datagram of any kind. Each kind uses only the fields that name it.
type Packet struct {
	Kind  Kind
	Block Block
	// Device is the sender or, in a B2DChunk, the receiver.
	Device Device
	// At is when it was sent, and Late how long after it was due.
	At, Late time.Duration

	// Slot numbers a D2DChunk or Carrier in its frame, and a B2DChunk among the
	// receiver's chunks of the block.
	Slot uint16
	// Phase and Backoff tell how a D2DChunk won its slot.
	Phase   Phase
	Backoff time.Duration
	// Deficit is in a D2DChunk, Report or Status, in steps of 1/Steps of a block.
	Deficit mechanism.Deficit
	Steps   uint16
	// Chunks is the count of B2D chunks in a Report.
	Chunks uint16
	// Coded is in both kinds of chunk. Its payload is shorter than PayloadBytes
	// where a capture or the simulator left it out.
	Coded        rlc.Chunk
	PayloadBytes uint16
	// Life and Previous are in a Status.
	Life     uint32
	Previous Outcome
	// Turns are in a Schedule.
	Turns []Turn
	// Pieces is set only where chunks are plain pieces of the block, which count from 0. A Report then lists
	// those that its device holds, and a Schedule the one to broadcast in each slot.
	Pieces []byte
	// Seated is in Seats.
	Seated []Device
	// Run is in Start and End.
	Run *Run
}

// Outcome is a device's own account of the block before the current one.
type Outcome struct {
	B2DReceived, D2DReceived uint16
	Decoded                  bool
	// Corrupt is set if the decoded bytes differ from the source.
	Corrupt bool
	// CutShort is set if the slots closed before a broadcast that was due.
	CutShort bool
	Deficit  mechanism.Deficit
}

// Turn is a run of slots for one device.
type Turn struct {
	Device Device
	Slots  uint16
	Phase  Phase
}

// Run describes the run that a capture holds.
type Run struct {
	Identity
	// Epoch is time zero, in nanoseconds since 1970.
	Epoch int64
	// Netem is set if the kernel impairs the links, and Seeded if it takes a seed.
	Netem, Seeded bool
	// Drops counts, in End, the packets that the capture missed.
	Drops uint32
	// Seal is, in End, the sum of the marks of all packets recorded before it.
	Seal uint32
}

// Identity is enough of a scenario to tell that a capture is of another.
type Identity struct {
	Seed            uint64
	Frames, Devices uint32
	Chunks, Slots   uint16
	Frame           time.Duration
}
