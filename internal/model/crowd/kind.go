package crowd

import (
	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// kind hides the differences between a scripted crowd, one with random arrivals and a recorded one.
type kind interface {
	// list gives the devices that are known before the script is read, in the order of their first frames.
	list() []Member
	// arrive draws those who come at random in frame k.
	arrive(r *Roster, k wire.Block) []*Member
	newPlacement(r *Roster) Placement
	// survey completes a census of the known devices. It gives the rows that the others are expected to have.
	survey(r *Roster, c *blueprint.Census) (rows float64)
	person(m *Member) *movement.Person
}

func kindOf(b *blueprint.Crowd) kind {
	switch {
	case b.Movement.Trace != nil:
		return recorded{b}
	case b.Arrivals > 0:
		return arriving{scripted{b}}
	}
	return scripted{b}
}

// Placement decides the clusters, frame by frame.
type Placement interface {
	// Place sets the Cluster of all who are in frame k, and reports whether any may have changed.
	// It must be called for each frame in turn, once they are admitted.
	Place(k wire.Block) bool
}

// NewPlacement places the members of a roster.
func NewPlacement(r *Roster) Placement { return r.kind.newPlacement(r) }

// PersonOf is who carries a device. Unless a recording tells, that person has no name and no path.
func PersonOf(b *blueprint.Crowd, m *Member) *movement.Person { return kindOf(b).person(m) }
