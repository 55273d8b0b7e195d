package analysis

import (
	"slices"
	"sync/atomic"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// frame is what the packets have shown of one frame so far.
type frame struct {
	number wire.Block
	// devices goes by the slots of the roster.
	devices []evidence
	// media holds each cluster's broadcasts.
	media [][]broadcast
	// awaited counts the devices that have yet to tell their outcome.
	awaited int
	// hasDevices means that the roster has a device in this frame, and seen that the status of one has come.
	hasDevices    bool
	seen, overrun flag
}

// flag can be raised by several observers at once.
type flag struct{ atomic.Bool }

func (f *flag) raise(when bool) {
	if when && !f.Load() {
		f.Store(true)
	}
}

// newFrame lays the devices' lists side by side, so that going through a large
// crowd goes through memory in order. A list may still outgrow its room.
func newFrame(b *blueprint.Model, devices int) *frame {
	f := &frame{devices: make([]evidence, devices), media: make([][]broadcast, b.Clusters+1)}
	sent := b.UsuallySent()
	heard := min(b.Slots, b.Census.Typical*sent)
	bytes, uses := make([]byte, devices*(sent+heard)*b.Chunks), make([]slotUse, devices*heard)
	for n := range f.devices {
		d := &f.devices[n]
		d.b2d, d.d2d, d.heard = carve(&bytes, sent*b.Chunks), carve(&bytes, heard*b.Chunks), carve(&uses, heard)
	}
	broadcasts := make([]broadcast, len(f.media)*heard)
	for cluster := range f.media {
		f.media[cluster] = carve(&broadcasts, heard)
	}
	return f
}

// carve takes an empty list with room for n off the front of a slab.
func carve[T any](slab *[]T, n int) (list []T) {
	list, *slab = (*slab)[:0:n], (*slab)[n:]
	return list
}

func (f *frame) reset(members []*crowd.Member, k wire.Block) {
	f.number, f.awaited, f.hasDevices, f.seen, f.overrun = k, 0, false, flag{}, flag{}
	for _, m := range members {
		if !m.In(k) {
			continue
		}
		for int(m.Slot) >= len(f.devices) {
			f.devices = append(f.devices, evidence{})
		}
		d := &f.devices[m.Slot]
		*d = evidence{b2d: d.b2d[:0], d2d: d.d2d[:0], heard: d.heard[:0]}
		f.hasDevices = true
		if m.Killed != k {
			f.awaited++
		}
	}
	for cluster := range f.media {
		f.media[cluster] = f.media[cluster][:0]
	}
}

// evidence is what the packets have shown of one device in one frame.
type evidence struct {
	// b2d and d2d hold the coefficients of the chunks that reached it in time, end
	// to end, and heard names the broadcasts of those in d2d.
	b2d, d2d []byte
	heard    []slotUse
	// These count the chunks at the end of b2d and d2d whose arrival was borderline.
	b2dBorderline, d2dBorderline uint16
	// d2dArrived counts late broadcasts too.
	b2dSent, d2dSent, d2dArrived uint16

	// From its status. cluster is 0 if that is missing.
	cluster    wire.Cluster
	life       uint32
	ownDeficit mechanism.Deficit

	reported        bool
	reportedChunks  uint16
	reportedDeficit mechanism.Deficit

	// From its status in the next frame. told is false if that is missing.
	told    bool
	outcome wire.Outcome
}

type timeliness int

const (
	inTime timeliness = iota
	// On the real clock, a packet is stamped a moment before it reaches the device.
	// For one at the very end of a frame, the device's own count decides.
	borderline
	late
)

// mostChunks bounds what a damaged capture can pile up for one device.
const mostChunks = 2000

func (d *evidence) receive(p *wire.Packet, t timeliness) {
	if t != late && len(d.b2d) < mostChunks*len(p.Coded.Coefficients) {
		d.b2d = append(d.b2d, p.Coded.Coefficients...)
		if t == borderline {
			d.b2dBorderline++
		}
	}
}

func (d *evidence) hear(p *wire.Packet, t timeliness) {
	d.d2dArrived++
	if t != late && len(d.heard) < 256*mostChunks {
		d.d2d, d.heard = append(d.d2d, p.Coded.Coefficients...), append(d.heard, slotUse{p.Device, p.Slot})
		if t == borderline {
			d.d2dBorderline++
		}
	}
}

// dropCollided forgets the broadcasts that a collision destroyed. Each has n coefficients.
func (d *evidence) dropCollided(air []broadcast, n int) {
	kept := 0
	for i, heard := range d.heard {
		if !slices.ContainsFunc(air, func(b broadcast) bool { return b.Collided && b.name() == heard }) {
			d.heard[kept] = heard
			copy(d.d2d[kept*n:], d.d2d[i*n:][:n])
			kept++
		}
	}
	d.heard, d.d2d = d.heard[:kept], d.d2d[:kept*n]
}

// slotUse names a broadcast within its frame.
type slotUse struct {
	sender wire.Device
	slot   uint16
}

type broadcast struct {
	medium.Broadcast
	phase node.Phase
	// coefficients are kept only over a small field, where it is not enough to count chunks.
	coefficients []byte
}

func (b *broadcast) name() slotUse { return slotUse{b.Sender, b.Slot} }
