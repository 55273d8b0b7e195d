package usercmd

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
)

// In the kernel's tables, state 0A is a listening TCP socket and 07 an unconnected UDP one.
var waitingSocket = regexp.MustCompile(`: ([0-9A-F]+):([0-9A-F]{4}) 0+:0000 0[A7] `)

// openPorts lists the sockets of a table in /proc/net that wait for a client.
func openPorts(table []byte) (open []netip.AddrPort) {
	for _, row := range waitingSocket.FindAllSubmatch(table, -1) {
		// The pattern has checked the digits. The kernel prints an address as 32-bit numbers.
		words, _ := hex.DecodeString(string(row[1]))
		port, _ := strconv.ParseUint(string(row[2]), 16, 16)
		for word := range slices.Chunk(words, 4) {
			binary.NativeEndian.PutUint32(word, binary.BigEndian.Uint32(word))
		}
		address, _ := netip.AddrFromSlice(words)
		open = append(open, netip.AddrPortFrom(address.Unmap(), uint16(port)))
	}
	return open
}

// listens reports whether the server has a port that devices can reach.
func (h *host) listens() (open bool) {
	protocols := map[string]uint8{"tcp": unix.IPPROTO_TCP, "udp": unix.IPPROTO_UDP}
	_ = h.Namespace.Do(func() error { // A host that cannot be entered does not listen.
		for _, name := range []string{"tcp", "tcp6", "udp", "udp6"} {
			table, _ := os.ReadFile("/proc/thread-self/net/" + name) // A kernel may lack IPv6.
			open = open || slices.ContainsFunc(openPorts(table), func(at netip.AddrPort) bool {
				if at.Addr() == netip.IPv6Unspecified() {
					return !takesOnlyIPv6(protocols[name[:3]], at.Port())
				}
				return at.Addr().IsUnspecified() || at.Addr() == hostlinks.Server.Addr()
			})
		}
		return nil
	})
	return open
}

// takesOnlyIPv6 asks sock_diag whether a socket has IPV6_V6ONLY, which /proc does not show. It reports false if the
// kernel does not answer.
func takesOnlyIPv6(protocol uint8, port uint16) bool {
	// These are of the kernel's structs inet_diag_req_v2 and inet_diag_msg.
	const requestSize, replySize, portOffset = 56, 72, 4
	everyState := []byte{unix.AF_INET6, protocol, 0, 0, 0xff, 0xff, 0xff, 0xff}
	request := nl.NewNetlinkRequest(nl.SOCK_DIAG_BY_FAMILY, unix.NLM_F_DUMP)
	request.AddRawData(append(everyState, make([]byte, requestSize-len(everyState))...))
	replies, _ := request.Execute(unix.NETLINK_INET_DIAG, nl.SOCK_DIAG_BY_FAMILY)
	return slices.ContainsFunc(replies, func(reply []byte) bool {
		attributes, _ := nl.ParseRouteAttrAsMap(reply[replySize:])
		only := attributes[netlink.INET_DIAG_SKV6ONLY].Value
		return binary.BigEndian.Uint16(reply[portOffset:]) == port && len(only) > 0 && only[0] != 0
	})
}
