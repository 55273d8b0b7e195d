package blueprint

import (
	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// Part is what the script holds for one device.
type Part struct {
	protocol.Role
	// Killed is the frame in whose middle it dies, or 0. The device is not told.
	Killed  wire.Block
	outages []Event
}

// Cast holds the part of device n at index n. Index 0 is never present.
type Cast []Part

// Cast works out every device's part.
func (b *Blueprint) Cast() Cast {
	cast := make(Cast, b.Devices()+1)
	for n := range cast {
		cast[n].Role = protocol.Role{Device: wire.Device(n), First: 1, Last: b.Frames}
	}
	cast[0].First = b.Frames + 4
	for _, e := range b.Events {
		if e.Frame > b.Frames {
			break
		}
		switch part := &cast[e.Device]; e.Action {
		case Join:
			part.First = e.Frame
		case Leave:
			part.Last = e.Frame - 1
		case Kill:
			part.Killed = e.Frame
		case Outage:
			part.outages = append(part.outages, e)
		case Move:
		}
	}
	for _, behaviour := range b.Behaviours {
		if int(behaviour.Device) < len(cast) {
			cast[behaviour.Device].Behaviour = behaviour.Behaviour
		}
	}
	return cast
}

// Final is the last frame that has a row for the device.
func (p *Part) Final() wire.Block {
	if p.Killed > 0 {
		return p.Killed
	}
	return p.Last
}

// In reports whether frame k has a row for the device.
func (p *Part) In(k wire.Block) bool { return k >= p.First && k <= p.Final() }

// Served reports whether the server sends the device block k. It learns of a
// kill only after it has sent the next block.
func (p *Part) Served(k wire.Block) bool {
	return p.In(k) || p.Killed > 0 && k == p.Killed+1 && k <= p.Last
}

// CutOff reports whether the device's B2D link is down while block k is sent.
func (p *Part) CutOff(k wire.Block) bool {
	for _, e := range p.outages {
		if k >= e.Frame && k-e.Frame < e.Frames {
			return true
		}
	}
	return false
}
