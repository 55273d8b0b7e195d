package blueprint

import (
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Action is what a scripted event does.
type Action string

// The actions.
const (
	Leave  Action = "leave"
	Kill   Action = "kill"
	Join   Action = "join"
	Move   Action = "move"
	Outage Action = "outage"
)

// Event is a scripted change. Frame is the first frame whose rows show it.
type Event struct {
	Frame  wire.Block
	Action Action
	Device wire.Device
	// Cluster is where a device joins or moves to.
	Cluster wire.Cluster
	// Frames is the length of an outage.
	Frames wire.Block
}

// Behaviour makes one device dishonest, in all its lives.
type Behaviour struct {
	Device wire.Device
	// Label groups devices in the results.
	Label string
	node.Behaviour
}
