// Package timeline takes a scenario through its frames, in one way for all engines. The [Loop] keeps the
// crowd and follows the script on any [Network], at times that it asks of a [Clock]. A [Stream] adds the server
// and the monitors.
package timeline

import (
	"context"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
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
}

// Loop admits devices to the run, and keeps track of which cluster each is in.
type Loop struct {
	Run    *blueprint.Run
	Roster *crowd.Roster
	// LastFrame can be replaced, for a stream that ends sooner than planned.
	LastFrame func() wire.Block

	// The first lane's network also adds and moves devices, between frames.
	lanes     []*lane
	placement crowd.Placement
	// clusters lists each cluster's members by device number. A device that leaves stays listed until it has sent its
	// last status. Index 0 lists the devices that have their B2D link but have not joined yet.
	clusters [][]*crowd.Member
	// beforeFrame does the work that concerns all clusters at once. No lane runs meanwhile.
	beforeFrame func(k wire.Block)
}

// New prepares a run.
func New(b *blueprint.Run) *Loop {
	roster := crowd.NewRoster(&b.Crowd, b.Intervention)
	return &Loop{
		Run:         b,
		Roster:      roster,
		LastFrame:   func() wire.Block { return b.Frames },
		placement:   crowd.NewPlacement(roster),
		clusters:    make([][]*crowd.Member, b.Clusters+1),
		beforeFrame: func(wire.Block) {},
	}
}

// Members lists a cluster's devices. The list is valid until the crowd changes.
func (l *Loop) Members(c wire.Cluster) []*crowd.Member { return l.clusters[c] }

// Populate puts the first devices on the network.
func (l *Loop) Populate(ctx context.Context) error {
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
		l.clusters[0] = append(l.clusters[0], m)
		if err := l.lanes[0].network.Add(m); err != nil {
			return err
		}
	}
	return nil
}

// regroup moves the devices to their clusters for frame k.
func (l *Loop) regroup(k wire.Block) error {
	if k > l.Run.Frames || !l.placement.Place(k) {
		return nil
	}
	for i := range l.clusters {
		l.clusters[i] = l.clusters[i][:0]
	}
	for _, m := range l.Roster.Present() {
		if m.Final()+1 < k || m.Killed > 0 && m.Killed < k {
			continue
		}
		if m.Cluster != m.Attached {
			if err := l.lanes[0].network.Attach(m); err != nil {
				return err
			}
			m.Attached = m.Cluster
		}
		l.clusters[m.Cluster] = append(l.clusters[m.Cluster], m)
	}
	return nil
}

// prepare moves devices to their clusters for frame k, which is urgent, and then
// starts those that need its B2D chunks to join in the next.
func (l *Loop) prepare(ctx context.Context, k wire.Block) error {
	if err := l.regroup(k); err != nil {
		return err
	}
	return l.admit(ctx, k+1)
}
