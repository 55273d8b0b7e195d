package usercmd

import "encoding/binary"

// Offsets in an Ethernet frame.
const etherType, ipHeader, ipDestination, udpPayload = 12, 14, 30, 42

// The protocols that it can carry.
const ipv4, arp, ipv6 = 0x0800, 0x0806, 0x86dd

func carries(frame []byte, protocol uint16) bool {
	return binary.BigEndian.Uint16(frame[etherType:]) == protocol
}

func isIPv4(frame []byte) bool { return len(frame) >= ipDestination+4 && carries(frame, ipv4) }

// findsNeighbour reports whether a frame is ARP, or a solicitation or advertisement that does the same for IPv6.
func findsNeighbour(frame []byte) bool {
	const nextHeader, icmpType = ipHeader + 6, ipHeader + 40
	const icmpv6, solicitation, advertisement = 58, 135, 136
	if len(frame) > icmpType && carries(frame, ipv6) && frame[nextHeader] == icmpv6 {
		return frame[icmpType] == solicitation || frame[icmpType] == advertisement
	}
	return carries(frame, arp)
}
