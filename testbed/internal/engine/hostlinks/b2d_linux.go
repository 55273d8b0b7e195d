package hostlinks

import (
	"fmt"
	"net/netip"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/relay"
	"github.com/d2dlab/d2dlab/topology"
)

// B2D is how a network impairs its B2D links. The harness does what netem cannot, by taking packets from the tap and
// forwarding them:
//
//	                  loss     delay, jitter, rate
//	netem, real       netem    netem, or the harness if there is a trace
//	netem, lockstep   netem    harness, on the stepped clock
//	relay             harness  harness
type B2D struct {
	Netem bool
	// Router is nil if the harness forwards the packets.
	Router *topology.Segment
	b      *blueprint.Run
}

// NewB2D takes netem if the scenario allows it and the kernel has all that it needs.
func NewB2D(b *blueprint.Run, network *topology.Network, supported bool) (w B2D, err error) {
	w = B2D{b: b, Netem: supported && wantsNetem(b, network.Support())}
	if b.BackEnd == blueprint.Netem && !w.Netem {
		return w, fmt.Errorf("%w: b2d.link is netem, but %s. With `clock: virtual` there is always netem",
			topology.ErrUnavailable, NoNetem)
	}
	if w.Netem && b.NetemDelays() {
		w.Router, err = network.AddRouter()
	}
	return w, err
}

func wantsNetem(b *blueprint.Run, kernel topology.Support) bool {
	// Lockstep is there to repeat, which it cannot on a netem that takes no seed.
	repeats := kernel.Seeded || b.Clock != blueprint.Lockstep
	return b.BackEnd == blueprint.Netem || b.BackEnd == blueprint.Auto && repeats && b.NetemBias() == ""
}

// BackEnd returns the back end in use.
func (w *B2D) BackEnd() blueprint.BackEnd {
	if w.Netem {
		return blueprint.Netem
	}
	return blueprint.Relay
}

// Uplink describes the server's link.
func (w *B2D) Uplink(name string) topology.LinkConfig {
	return topology.LinkConfig{Name: name, Address: Server, Routes: []netip.Prefix{b2dSubnet}, Segment: w.Router}
}

// Downlink returns the kernel's part of a device's link and the harness's part. The caller sets the port's Deliver.
func (w *B2D) Downlink(m *crowd.Member) (config topology.LinkConfig, port *relay.Port) {
	own := &w.b.Links[m.Link]
	config = topology.LinkConfig{Name: "b2d", Address: Of(&w.b.Crowd, m).B2D(), Routes: []netip.Prefix{Server}, Segment: w.Router}
	port = &relay.Port{Line: crowd.Downlink[[]byte](&w.b.Crowd, m)}
	if w.Netem {
		config.Seed, config.Loss, config.Burst = w.netemSeed(4, m), own.Loss, own.Burst
		port.Line.LoseFirst()
	}
	if w.Router != nil {
		config.Delay, config.Jitter, config.BitsPerSecond = own.Delay, own.Jitter, own.BitsPerSecond
		config.Queue = own.Queue
	}
	return config, port
}

// DeviceUplink adds the device's uplink to the link's configuration if the kernel routes. Otherwise the port that it
// returns impairs the uplink.
func (w *B2D) DeviceUplink(m *crowd.Member, config *topology.LinkConfig) *relay.Port {
	up := &w.b.Links[m.Link].Uplink
	if w.Router != nil {
		config.Back = topology.Impairment{Loss: up.Loss, Delay: up.Delay, BitsPerSecond: up.BitsPerSecond, Queue: up.Queue}
	}
	return &relay.Port{
		Line: link.NewLine[[]byte](up, w.b.Draws(draw.UplinkLoss, m.Device), draw.Stream{}, 0),
	}
}

// D2DSeed is the seed of the netem on a device's D2D link.
func (w *B2D) D2DSeed(m *crowd.Member) uint64 { return w.netemSeed(5, m) }

// netemSeed must not change, since the digests of runs on netem depend on it.
func (w *B2D) netemSeed(kind uint64, m *crowd.Member) uint64 {
	random := draw.Seed(w.b.Seed).Stream(draw.B2DLoss, kind<<16+uint64(m.Device), 1)
	return random.Uint64()
}
