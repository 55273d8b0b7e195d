package usercmd

import "encoding/binary"

// These are offsets in an Ethernet packet.
const etherType, ipHeader, ipDestination, udpPayload = 12, 14, 30, 42

// These are EtherTypes.
const ipv4, arp, ipv6 = 0x0800, 0x0806, 0x86dd

func carries(packet []byte, protocol uint16) bool {
	return binary.BigEndian.Uint16(packet[etherType:]) == protocol
}

func isIPv4(packet []byte) bool { return len(packet) >= ipDestination+4 && carries(packet, ipv4) }

// isNeighbourDiscovery reports whether a packet is ARP, or an IPv6 neighbour solicitation or advertisement.
func isNeighbourDiscovery(packet []byte) bool {
	const nextHeader, icmpType = ipHeader + 6, ipHeader + 40
	const icmpv6, solicitation, advertisement = 58, 135, 136
	if len(packet) > icmpType && carries(packet, ipv6) && packet[nextHeader] == icmpv6 {
		return packet[icmpType] == solicitation || packet[icmpType] == advertisement
	}
	return carries(packet, arp)
}
