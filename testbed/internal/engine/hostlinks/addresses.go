// Package hostlinks is what the networks of `run` and `exec` share: their hosts, addresses and B2D links.
package hostlinks

import (
	"fmt"
	"net/netip"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// All clusters use one subnet, so a device that moves needs no new address.
var (
	Server    = netip.MustParsePrefix("10.0.0.1/32")
	b2dSubnet = netip.MustParsePrefix("10.1.0.0/16")
	Monitor   = netip.MustParsePrefix("10.2.255.254/16")
	Broadcast = netip.MustParseAddr("10.2.255.255")
)

// HostName is the name of a device, or of the server for device 0.
func HostName(device wire.Device) string {
	if device == 0 {
		return "server"
	}
	return fmt.Sprint("device-", device)
}

// Number is the host part of a device's address, which is the same in both subnets.
type Number uint16

// Lasting reports whether each device has addresses that no other ever has.
func Lasting(b *blueprint.Crowd) bool { return !b.Departs && b.Census.Known <= 60_000 }

// Of returns a device's number. If addresses are not [Lasting], it is one that a device which has left may have had.
func Of(b *blueprint.Crowd, m *crowd.Member) Number {
	if !Lasting(b) {
		return Number(m.Slot + 1)
	}
	return Number(m.Device)
}

// B2D is the device's address towards the server.
func (n Number) B2D() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 1, byte(n >> 8), byte(n)}), 32)
}

// D2D is the device's address in any cluster.
func (n Number) D2D() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 2, byte(n >> 8), byte(n)}), 16)
}

// LinkLocal is the device's IPv6 address in any cluster. It ends in the D2D address.
func (n Number) LinkLocal() netip.Addr {
	return netip.MustParseAddr("fe80::" + n.D2D().Addr().String())
}
