// Package frameloop takes a scenario through its frames. The [Loop] runs the server,
// the monitors and the script on any [Network], and [Loop.Play] adds a virtual clock.
// The simulator and the emulator are its two networks.
package frameloop

import (
	"context"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/crowd"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Network is the devices and the links between them.
type Network interface {
	// Add starts a device, with a B2D link and no cluster.
	Add(m *crowd.Member) error
	// Attach takes a device to its Cluster.
	Attach(m *crowd.Member) error
	// Remove takes a device away after its last status. Kill does not wait for it.
	Remove(m *crowd.Member) error
	Kill(m *crowd.Member) error
	SetLink(m *crowd.Member, up bool) error
	// Serve sends a packet from the server, and Announce one from a monitor.
	Serve(to *crowd.Member, p *wire.Packet) error
	Announce(cluster wire.Cluster, p *wire.Packet) error
}

// Loop does all that is not a device's to do.
type Loop struct {
	Blueprint *blueprint.Blueprint
	Roster    *crowd.Roster

	network   Network
	placement *crowd.Placement
	forecast  *blueprint.Forecast
	server    *node.Server
	// clusters has at index 0 those who have their B2D link but have not joined yet.
	clusters []cluster
	schedule wire.Packet
}

type cluster struct {
	// members are in the order of their numbers. Those who leave stay for their last status, but do not count in size.
	members []*crowd.Member
	size    int
	monitor *node.Monitor
}

// New prepares to play a blueprint. Without a source it leaves payloads out.
func New(b *blueprint.Blueprint, source node.Source) *Loop {
	l := &Loop{Blueprint: b, Roster: crowd.NewRoster(b), forecast: b.Forecast(), server: node.NewServer(&b.Rules, source)}
	l.placement, l.clusters = crowd.NewPlacement(l.Roster), make([]cluster, b.Clusters+1)
	for i := range l.clusters {
		l.clusters[i].monitor = node.NewMonitor(&b.Rules, b.Order)
	}
	return l
}

// Members lists a cluster's devices. The list is valid until the crowd changes.
func (l *Loop) Members(c wire.Cluster) []*crowd.Member { return l.clusters[c].members }

// Populate puts the first devices on a network.
func (l *Loop) Populate(ctx context.Context, network Network) error {
	l.network = network
	if err := l.admit(ctx, 1); err != nil {
		return err
	}
	return l.prepare(ctx, 1)
}

func (l *Loop) admit(ctx context.Context, k wire.Block) error {
	for _, m := range l.Roster.Admit(k) {
		if err := ctx.Err(); err != nil {
			return err
		}
		l.clusters[0].members = append(l.clusters[0].members, m)
		if err := l.network.Add(m); err != nil {
			return err
		}
	}
	return nil
}

// regroup moves the devices to their clusters for frame k.
func (l *Loop) regroup(k wire.Block) error {
	if k > l.Blueprint.Frames || !l.placement.Place(k) {
		return nil
	}
	for i := range l.clusters {
		l.clusters[i].members, l.clusters[i].size = l.clusters[i].members[:0], 0
	}
	for _, m := range l.Roster.Present() {
		if m.Final()+1 < k || m.Killed > 0 && m.Killed < k {
			continue
		}
		if m.Cluster != m.Attached {
			if err := l.network.Attach(m); err != nil {
				return err
			}
			m.Attached = m.Cluster
		}
		c := &l.clusters[m.Cluster]
		if c.members = append(c.members, m); m.In(k) {
			c.size++
		}
	}
	return nil
}

// Load readies the server for frame k, in which it sends the next block.
func (l *Loop) Load(k wire.Block) error {
	if k >= l.Blueprint.Frames {
		return nil
	}
	return l.server.Load(k + 1)
}

// Feed sends a device its chunks at the start of frame k.
func (l *Loop) Feed(now time.Duration, k wire.Block, m *crowd.Member) error {
	if !m.Served(k + 1) {
		return nil
	}
	if down := m.CutOff(k + 1); down != m.CutOff(k) {
		if err := l.network.SetLink(m, !down); err != nil {
			return err
		}
	}
	// The server goes by the cluster as it is now, or by the one that a device is about to enter.
	size := l.clusters[m.Cluster].size
	if m.Cluster == 0 {
		size = l.clusters[m.Entry].size + 1
	}
	for p := range l.server.Chunks(now, m.Device, l.forecast.Send(int(m.Link), size)) {
		if err := l.network.Serve(m, p); err != nil {
			return err
		}
	}
	return nil
}

// Hear gives a cluster's monitor a packet from its medium.
func (l *Loop) Hear(c wire.Cluster, p *wire.Packet) { l.clusters[c].monitor.Receive(p) }

// Open lets a cluster's monitor send its schedule or its seats for frame k.
func (l *Loop) Open(now time.Duration, k wire.Block, c wire.Cluster) error {
	if !l.clusters[c].monitor.Schedule(now, k, &l.schedule) {
		return nil
	}
	return l.network.Announce(c, &l.schedule)
}

// Leave removes those of a cluster whose last frame was the one before k.
func (l *Loop) Leave(k wire.Block, c wire.Cluster) error {
	return l.drop(c, l.network.Remove, func(m *crowd.Member) bool { return m.Last+1 == k })
}

// KillDue kills those of a cluster that are to die in frame k.
func (l *Loop) KillDue(k wire.Block, c wire.Cluster) error {
	return l.drop(c, l.network.Kill, func(m *crowd.Member) bool { return m.Killed > 0 && m.Killed == k })
}

func (l *Loop) drop(c wire.Cluster, end func(*crowd.Member) error, due func(*crowd.Member) bool) error {
	members := &l.clusters[c].members
	for i := len(*members) - 1; i >= 0; i-- {
		if m := (*members)[i]; due(m) {
			*members = slices.Delete(*members, i, i+1)
			if err := end(m); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close ends frame k. The first frame was prepared by Populate.
func (l *Loop) Close(ctx context.Context, k wire.Block) error {
	if k == 0 {
		return nil
	}
	l.Roster.Retire(k - 1)
	return l.prepare(ctx, k+1)
}

// prepare moves devices to their clusters for frame k, which is urgent, and then
// starts those that need its B2D chunks to join in the next.
func (l *Loop) prepare(ctx context.Context, k wire.Block) error {
	if err := l.regroup(k); err != nil {
		return err
	}
	return l.admit(ctx, k+1)
}
