package usercmd

import "encoding/binary"

// Offsets in an Ethernet frame.
const etherType, ipHeader, ipDestination, udpPayload = 12, 14, 30, 42

// The protocols that it can carry.
const ipv4, arp, ipv6 = 0x0800, 0x0806, 0x86dd

func carries(packet []byte, protocol uint16) bool {
	return binary.BigEndian.Uint16(packet[etherType:]) == protocol
}

func isIPv4(packet []byte) bool { return len(packet) >= ipDestination+4 && carries(packet, ipv4) }

// isNeighbourDiscovery reports whether a frame is ARP, or a solicitation or advertisement that does the same for IPv6.
func isNeighbourDiscovery(packet []byte) bool {
	const nextHeader, icmpType = ipHeader + 6, ipHeader + 40
	const icmpv6, solicitation, advertisement = 58, 135, 136
	if len(packet) > icmpType && carries(packet, ipv6) && packet[nextHeader] == icmpv6 {
		return packet[icmpType] == solicitation || packet[icmpType] == advertisement
	}
	return carries(packet, arp)
}
