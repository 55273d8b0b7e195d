// Package topology builds the emulated network out of anonymous namespaces,
// veths and bridges. It knows nothing of streaming.
//
//	server namespace     core namespace                   a namespace per host
//	 uplink ────────────── uplink ─(router or relay)─ b2d-N ────── b2d
//	 cluster-C ─────────── cluster-C ── bridge-C ──── d2d-N ────── d2d
//
// Links are impaired, and watched, where they leave the core. Nothing has a name
// or a mount outside, so it all ends with the last descriptor or process in it.
package topology

import (
	"fmt"
	"net"
	"net/netip"
)

// Host counts from 1, up to 65,000.
type Host uint32

// Cluster counts like [Host].
type Cluster uint32

// Port is an interface of the core. Its value is the interface's index.
type Port int32

// Role is the kind of a [Port].
type Role int32

// The roles. A monitor's port joins a bridge to the server's namespace.
const (
	Uplink Role = iota + 1
	Bridge
	Monitor
	B2D
	D2D
)

const numberBits = 16

// Port is the port of this role for a host or cluster.
func (r Role) Port(number uint32) Port { return Port(int32(r)<<numberBits | int32(number)) }

// Split undoes [Role.Port].
func (p Port) Split() (Role, uint32) { return Role(p >> numberBits), uint32(p & (1<<numberBits - 1)) }

func (p Port) String() string {
	role, number := p.Split()
	if role == Uplink {
		return "uplink"
	}
	return fmt.Sprint(map[Role]string{Bridge: "bridge-", Monitor: "cluster-", B2D: "b2d-", D2D: "d2d-"}[role], number)
}

// All clusters use one subnet, so a host that moves needs no new address.
var (
	serverAddress = netip.AddrFrom4([4]byte{10, 0, 0, 1})
	routerAddress = netip.AddrFrom4([4]byte{10, 0, 0, 2})
	// MonitorAddress and BroadcastAddress are the same in every cluster.
	MonitorAddress   = netip.AddrFrom4([4]byte{10, 2, 255, 254})
	BroadcastAddress = netip.AddrFrom4([4]byte{10, 2, 255, 255})
)

// B2DAddress is where the server reaches the host.
func (h Host) B2DAddress() netip.Addr { return netip.AddrFrom4([4]byte{10, 1, byte(h >> 8), byte(h)}) }

func (h Host) d2dAddress() netip.Addr { return netip.AddrFrom4([4]byte{10, 2, byte(h >> 8), byte(h)}) }

func mac(role Role, number uint32) net.HardwareAddr {
	return net.HardwareAddr{2, 0xd2, 0xd0, byte(role), byte(number >> 8), byte(number)}
}

// Every B2D hop has the same two addresses, so the relay passes frames on unchanged.
var (
	upstreamMAC, downstreamMAC = mac(Uplink, 1), mac(Uplink, 2)
	monitorMAC                 = mac(Monitor, 0)
	broadcastMAC               = net.HardwareAddr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
)

func subnet(a netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(bits, 32)}
}
