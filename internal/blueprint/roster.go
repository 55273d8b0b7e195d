package blueprint

import (
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Presence is when one device is there, and what the script does to it.
type Presence struct {
	node.Role
	// Killed is the frame in whose middle it dies, or 0. The device is not told.
	Killed  wire.Block
	outages []Event
}

// Roster holds the presence of device n at index n. Index 0 is never present.
type Roster []Presence

// Roster works out every device's presence.
func (b *Blueprint) Roster() Roster {
	roster := make(Roster, b.Devices()+1)
	for n := range roster {
		roster[n].Role = node.Role{Device: wire.Device(n), First: 1, Last: b.Frames}
	}
	roster[0].First = b.Frames + 4
	for _, e := range b.Events {
		if e.Frame > b.Frames {
			break
		}
		switch presence := &roster[e.Device]; e.Action {
		case Join:
			presence.First = e.Frame
		case Leave:
			presence.Last = e.Frame - 1
		case Kill:
			presence.Killed = e.Frame
		case Outage:
			presence.outages = append(presence.outages, e)
		case Move:
		}
	}
	for _, behaviour := range b.Behaviours {
		if int(behaviour.Device) < len(roster) {
			roster[behaviour.Device].Behaviour = behaviour.Behaviour
		}
	}
	return roster
}

// Final is the last frame that has a row for the device.
func (p *Presence) Final() wire.Block {
	if p.Killed > 0 {
		return p.Killed
	}
	return p.Last
}

// In reports whether frame k has a row for the device.
func (p *Presence) In(k wire.Block) bool { return k >= p.First && k <= p.Final() }

// Served reports whether the server sends the device block k. It learns of a
// kill only after it has sent the next block.
func (p *Presence) Served(k wire.Block) bool {
	return p.In(k) || p.Killed > 0 && k == p.Killed+1 && k <= p.Last
}

// CutOff reports whether the device's B2D link is down while block k is sent.
func (p *Presence) CutOff(k wire.Block) bool {
	for _, e := range p.outages {
		if k >= e.Frame && k-e.Frame < e.Frames {
			return true
		}
	}
	return false
}
