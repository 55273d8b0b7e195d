// Package engine plays a scenario out. The [Director] runs the server, the
// monitors and the script on any [Stage]; [Director.Play] adds a virtual clock,
// for the kernel's network and for the one in memory alike.
package engine

import (
	"context"
	"sort"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// Stage is the devices and the network between them.
type Stage interface {
	// Admit starts a device, with a B2D link and no cluster.
	Admit(role protocol.Role) error
	Attach(device wire.Device, cluster wire.Cluster) error
	// Dismiss sees a device out after its last status. Kill does not wait for it.
	Dismiss(device wire.Device) error
	Kill(device wire.Device) error
	SetLink(device wire.Device, up bool) error
	// Serve sends a packet from the server, and Announce one from a monitor.
	Serve(p *wire.Packet) error
	Announce(cluster wire.Cluster, p *wire.Packet) error
}

// Director does all that is not a device's to do.
type Director struct {
	Crowd
	Blueprint *blueprint.Blueprint
	Cast      blueprint.Cast

	stage    Stage
	server   *protocol.Server
	monitors []protocol.Monitor
	seating  seating
	schedule wire.Packet
}

// NewDirector prepares to play a blueprint. A nil stream leaves payloads out.
func NewDirector(b *blueprint.Blueprint, stream *protocol.Stream) *Director {
	d := &Director{Blueprint: b, Cast: b.Cast(), server: protocol.NewServer(&b.Rules, stream)}
	d.Crowd = Crowd{clusterOf: make([]wire.Cluster, len(d.Cast)), members: make([][]wire.Device, b.Clusters+1)}
	d.seating.clusterOf = make([]wire.Cluster, len(d.Cast))
	d.monitors = make([]protocol.Monitor, b.Clusters+1)
	for i := range d.monitors {
		d.monitors[i] = protocol.NewMonitor(&b.Rules, b.Order)
	}
	return d
}

// Populate puts the first devices on a stage.
func (d *Director) Populate(ctx context.Context, stage Stage) error {
	d.stage = stage
	b := d.Blueprint
	for n := 1; n <= b.Clusters*b.PerCluster; n++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := d.admit(wire.Device(n)); err != nil {
			return err
		}
		d.seating.clusterOf[n] = wire.Cluster((n-1)/b.PerCluster + 1)
	}
	if err := d.admitJoiners(1); err != nil {
		return err
	}
	return d.prepare(1)
}

func (d *Director) admit(device wire.Device) error {
	d.add(device, 0)
	return d.stage.Admit(d.Cast[device].Role)
}

func (d *Director) eventsOf(k wire.Block) []blueprint.Event {
	events := d.Blueprint.Events
	if k > d.Blueprint.Frames {
		return nil
	}
	from := sort.Search(len(events), func(i int) bool { return events[i].Frame >= k })
	to := sort.Search(len(events), func(i int) bool { return events[i].Frame > k })
	return events[from:to]
}

func (d *Director) admitJoiners(k wire.Block) error {
	for _, e := range d.eventsOf(k) {
		if e.Action == blueprint.Join {
			if err := d.admit(e.Device); err != nil {
				return err
			}
		}
	}
	return nil
}

// regroup moves the devices to their clusters for frame k.
func (d *Director) regroup(k wire.Block) error {
	b, events := d.Blueprint, d.eventsOf(k)
	if k > b.Frames || k > 1 && !b.Shuffle && len(events) == 0 {
		return nil
	}
	if b.Shuffle {
		d.seating.shuffle(b.Seed, d.Cast, k)
	}
	for _, e := range events {
		if e.Cluster > 0 {
			d.seating.clusterOf[e.Device] = e.Cluster
		}
	}
	for cluster := range d.members {
		d.members[cluster] = d.members[cluster][:0]
	}
	for n := range d.Cast {
		// Those who leave stay for their last status.
		if part := &d.Cast[n]; part.First > k || part.Final()+1 < k || part.Killed > 0 && part.Killed < k {
			continue
		}
		device, cluster := wire.Device(n), d.seating.clusterOf[n]
		if cluster != d.clusterOf[n] {
			if err := d.stage.Attach(device, cluster); err != nil {
				return err
			}
		}
		d.members[cluster], d.clusterOf[n] = append(d.members[cluster], device), cluster
	}
	return nil
}

// Load readies the server for frame k, in which it sends the next block.
func (d *Director) Load(k wire.Block) error {
	if k >= d.Blueprint.Frames {
		return nil
	}
	return d.server.Load(k + 1)
}

// Feed sends a device its chunks at the start of frame k.
func (d *Director) Feed(now time.Duration, k wire.Block, device wire.Device) error {
	part := &d.Cast[device]
	if !part.Served(k + 1) {
		return nil
	}
	if down := part.CutOff(k + 1); down != part.CutOff(k) {
		if err := d.stage.SetLink(device, !down); err != nil {
			return err
		}
	}
	for p := range d.server.Chunks(now, device) {
		if err := d.stage.Serve(p); err != nil {
			return err
		}
	}
	return nil
}

// Hear gives a cluster's monitor a packet from its medium.
func (d *Director) Hear(cluster wire.Cluster, p *wire.Packet) { d.monitors[cluster].Receive(p) }

// Open lets a cluster's monitor send its schedule for frame k.
func (d *Director) Open(now time.Duration, k wire.Block, cluster wire.Cluster) error {
	if !d.monitors[cluster].Schedule(now, k, &d.schedule) {
		return nil
	}
	return d.stage.Announce(cluster, &d.schedule)
}

// SeeOut dismisses those of a cluster whose last frame was the one before k.
func (d *Director) SeeOut(k wire.Block, cluster wire.Cluster) error {
	return d.drop(cluster, d.stage.Dismiss, func(p *blueprint.Part) bool { return p.Last+1 == k })
}

// Strike kills those of a cluster that are to die in frame k.
func (d *Director) Strike(k wire.Block, cluster wire.Cluster) error {
	return d.drop(cluster, d.stage.Kill, func(p *blueprint.Part) bool { return p.Killed > 0 && p.Killed == k })
}

func (d *Director) drop(cluster wire.Cluster, end func(wire.Device) error, due func(*blueprint.Part) bool) error {
	for i := len(d.members[cluster]) - 1; i >= 0; i-- {
		if device := d.members[cluster][i]; due(&d.Cast[device]) {
			d.remove(device)
			if err := end(device); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close ends frame k. The first frame was prepared with the stage.
func (d *Director) Close(k wire.Block) error {
	if k == 0 {
		return nil
	}
	return d.prepare(k + 1)
}

// prepare moves devices to their clusters for frame k, which is urgent, and then
// starts those that need its B2D chunks to join in the next.
func (d *Director) prepare(k wire.Block) error {
	if err := d.regroup(k); err != nil {
		return err
	}
	return d.admitJoiners(k + 1)
}
