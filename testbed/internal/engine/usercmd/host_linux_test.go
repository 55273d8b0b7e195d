package usercmd

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/topology"
)

func TestOnlyASocketThatWaitsForAClientIsAnOpenPort(t *testing.T) {
	word := func(b ...byte) string { return fmt.Sprintf("%08X", binary.NativeEndian.Uint32(b)) }
	server, none := word(10, 0, 0, 1), word(0, 0, 0, 0)
	table := "   0: " + word(127, 0, 0, 1) + ":0050 00000000:0000 0A 00000000:00000000\n" +
		"   1: 00000000:0035 00000000:0000 07 00000000:00000000\n" +
		"   2: " + none + none + word(0, 0, 255, 255) + server + ":0051 00000000000000000000000000000000:0000 0A 00000000\n" +
		"   3: " + server + ":0050 0100010A:9C40 01 00000000:00000000\n" +
		"   4: " + server + ":0050 0100010A:9C40 07 00000000:00000000\n"
	assert.Equal(t, []netip.AddrPort{
		netip.MustParseAddrPort("127.0.0.1:80"), netip.MustParseAddrPort("0.0.0.0:53"), netip.MustParseAddrPort("10.0.0.1:81"),
	}, openPorts([]byte(table)))
}

func TestOnlyTheSearchForANeighbourIsSparedFromLoss(t *testing.T) {
	icmpv6 := func(kind byte) []byte {
		packet := ethernet(ipv6, 86, 0)
		packet[20], packet[54] = 58, kind
		return packet
	}
	for _, packet := range [][]byte{ethernet(arp, 42, 0), icmpv6(135), icmpv6(136)} {
		assert.True(t, isNeighbourDiscovery(packet))
	}
	const echo, batman = 128, 0x4305
	for _, packet := range [][]byte{ethernet(ipv4, 60, 0), ethernet(ipv6, 54, 0), icmpv6(echo), ethernet(batman, 60, 0)} {
		assert.False(t, isNeighbourDiscovery(packet))
	}
}

func TestAnyProtocolButARPIsCountedAndOffloadingIsToldOf(t *testing.T) {
	s, hosts := offline(t)
	for _, protocol := range []uint16{ipv6, 0x4305, arp} {
		require.NoError(t, s.traffic.handle(topology.Frame{Link: hosts[1].D2D, ToHost: true, Data: ethernet(protocol, 114, 0)}))
	}
	assert.EqualValues(t, 200, hosts[1].result.D2DBytes)
	assert.Empty(t, s.traffic.warnings())
	require.NoError(t, s.traffic.handle(topology.Frame{Link: hosts[1].B2D, Data: ethernet(arp, 42, 0), Offloaded: true}))
	assert.Contains(t, s.traffic.warnings()[0], "offloading")
}

func TestOnlyANameServerOnTheEmulatedNetworkIsHidden(t *testing.T) {
	for address, hidden := range map[string]bool{"10.0.0.1": true, "10.2.0.53": true, "10.0.0.10": false, "10.20.0.1": false} {
		assert.Equal(t, hidden, emulatedNameServer.MatchString("search lan\nnameserver "+address+"\n"), address)
	}
}
