// Package frameloop takes a scenario through its frames. The [Loop] runs the server,
// the monitors and the script on any [Network], and [Loop.Play] adds a virtual clock.
// The simulator and the emulator are its two networks.
package frameloop

import (
	"context"
	"sort"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/draw"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Network is the devices and the network between them.
type Network interface {
	// Add starts a device, with a B2D link and no cluster.
	Add(role node.Role) error
	Attach(device wire.Device, cluster wire.Cluster) error
	// Remove takes a device away after its last status. Kill does not wait for it.
	Remove(device wire.Device) error
	Kill(device wire.Device) error
	SetLink(device wire.Device, up bool) error
	// Serve sends a packet from the server, and Announce one from a monitor.
	Serve(p *wire.Packet) error
	Announce(cluster wire.Cluster, p *wire.Packet) error
}

// Loop does all that is not a device's to do.
type Loop struct {
	Crowd
	Blueprint *blueprint.Blueprint
	Roster    blueprint.Roster

	network   Network
	server    *node.Server
	monitors  []*node.Monitor
	placement placement
	schedule  wire.Packet
}

// New prepares to play a blueprint. A nil stream leaves payloads out.
func New(b *blueprint.Blueprint, stream *node.Stream) *Loop {
	l := &Loop{Blueprint: b, Roster: b.Roster(), server: node.NewServer(&b.Rules, stream)}
	l.Crowd = Crowd{clusterOf: make([]wire.Cluster, len(l.Roster)), members: make([][]wire.Device, b.Clusters+1)}
	l.placement.clusterOf = make([]wire.Cluster, len(l.Roster))
	l.monitors = make([]*node.Monitor, b.Clusters+1)
	for i := range l.monitors {
		l.monitors[i] = node.NewMonitor(&b.Rules, b.Order)
	}
	return l
}

// Populate puts the first devices on a network.
func (l *Loop) Populate(ctx context.Context, network Network) error {
	l.network = network
	b := l.Blueprint
	for n := 1; n <= b.Clusters*b.PerCluster; n++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := l.admit(wire.Device(n)); err != nil {
			return err
		}
		l.placement.clusterOf[n] = wire.Cluster((n-1)/b.PerCluster + 1)
	}
	if err := l.admitJoiners(1); err != nil {
		return err
	}
	return l.prepare(1)
}

func (l *Loop) admit(device wire.Device) error {
	l.add(device, 0)
	return l.network.Add(l.Roster[device].Role)
}

func (l *Loop) eventsOf(k wire.Block) []blueprint.Event {
	events := l.Blueprint.Events
	if k > l.Blueprint.Frames {
		return nil
	}
	from := sort.Search(len(events), func(i int) bool { return events[i].Frame >= k })
	to := sort.Search(len(events), func(i int) bool { return events[i].Frame > k })
	return events[from:to]
}

func (l *Loop) admitJoiners(k wire.Block) error {
	for _, e := range l.eventsOf(k) {
		if e.Action == blueprint.Join {
			if err := l.admit(e.Device); err != nil {
				return err
			}
		}
	}
	return nil
}

// regroup moves the devices to their clusters for frame k.
func (l *Loop) regroup(k wire.Block) error {
	b, events := l.Blueprint, l.eventsOf(k)
	if k > b.Frames || k > 1 && b.Mobility != blueprint.Shuffle && len(events) == 0 {
		return nil
	}
	if b.Mobility == blueprint.Shuffle {
		l.placement.shuffle(draw.Seed(b.Seed), l.Roster, k)
	}
	for _, e := range events {
		if e.Cluster > 0 {
			l.placement.clusterOf[e.Device] = e.Cluster
		}
	}
	for cluster := range l.members {
		l.members[cluster] = l.members[cluster][:0]
	}
	for n := range l.Roster {
		// Those who leave stay for their last status.
		if presence := &l.Roster[n]; presence.First > k || presence.Final()+1 < k || presence.Killed > 0 && presence.Killed < k {
			continue
		}
		device, cluster := wire.Device(n), l.placement.clusterOf[n]
		if cluster != l.clusterOf[n] {
			if err := l.network.Attach(device, cluster); err != nil {
				return err
			}
		}
		l.members[cluster], l.clusterOf[n] = append(l.members[cluster], device), cluster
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
func (l *Loop) Feed(now time.Duration, k wire.Block, device wire.Device) error {
	presence := &l.Roster[device]
	if !presence.Served(k + 1) {
		return nil
	}
	if down := presence.CutOff(k + 1); down != presence.CutOff(k) {
		if err := l.network.SetLink(device, !down); err != nil {
			return err
		}
	}
	for p := range l.server.Chunks(now, device) {
		if err := l.network.Serve(p); err != nil {
			return err
		}
	}
	return nil
}

// Hear gives a cluster's monitor a packet from its medium.
func (l *Loop) Hear(cluster wire.Cluster, p *wire.Packet) { l.monitors[cluster].Receive(p) }

// Open lets a cluster's monitor send its schedule for frame k.
func (l *Loop) Open(now time.Duration, k wire.Block, cluster wire.Cluster) error {
	if !l.monitors[cluster].Schedule(now, k, &l.schedule) {
		return nil
	}
	return l.network.Announce(cluster, &l.schedule)
}

// Leave removes those of a cluster whose last frame was the one before k.
func (l *Loop) Leave(k wire.Block, cluster wire.Cluster) error {
	return l.drop(cluster, l.network.Remove, func(p *blueprint.Presence) bool { return p.Last+1 == k })
}

// KillDue kills those of a cluster that are to die in frame k.
func (l *Loop) KillDue(k wire.Block, cluster wire.Cluster) error {
	return l.drop(cluster, l.network.Kill, func(p *blueprint.Presence) bool { return p.Killed > 0 && p.Killed == k })
}

func (l *Loop) drop(cluster wire.Cluster, end func(wire.Device) error, due func(*blueprint.Presence) bool) error {
	for i := len(l.members[cluster]) - 1; i >= 0; i-- {
		if device := l.members[cluster][i]; due(&l.Roster[device]) {
			l.remove(device)
			if err := end(device); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close ends frame k. The first frame was prepared by Populate.
func (l *Loop) Close(k wire.Block) error {
	if k == 0 {
		return nil
	}
	return l.prepare(k + 1)
}

// prepare moves devices to their clusters for frame k, which is urgent, and then
// starts those that need its B2D chunks to join in the next.
func (l *Loop) prepare(k wire.Block) error {
	if err := l.regroup(k); err != nil {
		return err
	}
	return l.admitJoiners(k + 1)
}
