package usercmd

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// offline is a stage whose hosts and links the kernel does not know. The server is at index 0, and device n at n.
// Each device is alone in its cluster, so that no broadcast needs a socket.
func offline(t *testing.T, overrides ...string) (*harness, []*host) {
	t.Helper()
	scenario, err := scenarios.Parse([]byte("{clusters: 2, devices: 1, frames: 10}"), overrides...)
	require.NoError(t, err)
	b := scenario.Blueprint()
	hosts := []*host{{result: &results.Host{}, Host: hostlinks.Host{B2D: &topology.Link{}}}}
	n := &network{
		b:         b.Run(),
		server:    hosts[0],
		devices:   map[*crowd.Member]*host{},
		owners:    map[*topology.Link]*host{hosts[0].B2D: hosts[0]},
		addressed: map[netip.Addr]*host{},
	}
	n.b2d, err = hostlinks.NewB2D(b.Run(), nil, false)
	require.NoError(t, err)
	s := &harness{b: b.Run(), job: &Job{}, loop: timeline.New(b.Run()), network: n, processes: &processes{}}
	for _, m := range s.loop.Roster.Admit(1) {
		m.Attached = m.Entry
		h := &host{member: m, result: &results.Host{}, Host: hostlinks.Host{B2D: &topology.Link{}, D2D: &topology.Link{}}}
		n.devices[m] = h
		n.owners[h.B2D] = h
		n.owners[h.D2D] = h
		n.addressed[hostlinks.Of(&b.Crowd, m).B2D().Addr()] = h
		hosts = append(hosts, h)
	}
	s.traffic = &traffic{network: n, loop: s.loop}
	s.traffic.restart()
	return s, hosts
}

// ethernet makes a frame of so many bytes, with the B2D address of a device where IP has its destination.
func ethernet(protocol uint16, length int, device byte) []byte {
	packet := make([]byte, length)
	binary.BigEndian.PutUint16(packet[12:], protocol)
	copy(packet[30:], []byte{10, 1, 0, device})
	return packet
}

func TestAHostIsCountedTheIPBytesThatReachItOnEachLink(t *testing.T) {
	s, hosts := offline(t)
	server, device := hosts[0], hosts[1]
	for _, f := range []topology.Frame{
		{Link: device.B2D, ToHost: true, Data: ethernet(unix.ETH_P_IP, 114, 1)},
		{Link: device.B2D, ToHost: true, Data: ethernet(unix.ETH_P_IP, 34, 1)},
		{Link: device.D2D, ToHost: true, Data: ethernet(unix.ETH_P_IP, 64, 1)},
		{Link: server.B2D, ToHost: true, Data: ethernet(unix.ETH_P_IP, 44, 0)},
		// ARP does not count, nor what a host sends, nor what comes on a link that has gone.
		{Link: device.D2D, ToHost: true, Data: ethernet(unix.ETH_P_ARP, 42, 1)},
		{Link: device.D2D, Data: ethernet(unix.ETH_P_IP, 1000, 1)},
		{Link: &topology.Link{}, ToHost: true, Data: ethernet(unix.ETH_P_IP, 1000, 1)},
	} {
		require.NoError(t, s.traffic.handle(f))
	}
	// Each frame has 14 bytes of Ethernet.
	assert.Equal(t, results.Host{B2DBytes: 100 + 20, D2DBytes: 50}, *device.result)
	assert.Equal(t, results.Host{B2DBytes: 30}, *server.result)
	assert.Zero(t, *hosts[2].result)
}

func TestTheCaptureNamesEachPlaceAndCutsFramesToTheirHeaders(t *testing.T) {
	for kind, kept := range map[string]int{"headers": 128, "full": 200} {
		s, hosts := offline(t, "capture="+kind)
		var records bytes.Buffer
		s.traffic.records, s.traffic.sentBytes = newSender(&records), 1500
		for _, f := range []topology.Frame{
			{Link: hosts[0].B2D},
			{Link: hosts[1].B2D, ToHost: true},
			{Link: hosts[1].D2D, ToHost: true},
			{Link: hosts[2].D2D},
		} {
			f.At, f.Data = s.traffic.epoch, ethernet(unix.ETH_P_IP, 200, 99)
			require.NoError(t, s.traffic.handle(f))
		}
		require.NoError(t, s.traffic.records.outcome(&Outcome{}))
		path := filepath.Join(t.TempDir(), "capture")
		require.NoError(t, newReceiver(s.b, Files{Capture: blueprint.Capture(kind), CapturePath: path}).Output(&records))
		reader, err := pcapgo.NewNgReader(bytes.NewReader(testkit.ReadFile(t, path)), pcapgo.DefaultNgReaderOptions)
		require.NoError(t, err)
		for _, name := range []string{"uplink", "b2d-1", "d2d-1", "cluster-2"} {
			data, info, err := reader.ReadPacketData()
			require.NoError(t, err)
			place, err := reader.Interface(info.InterfaceIndex)
			require.NoError(t, err)
			assert.Equal(t, name, place.Name)
			assert.Len(t, data, kept)
			assert.Equal(t, 200, info.Length)
		}
	}
}

func TestAFrameOfTheServerReachesItsDeviceOneDelayAfterItWasSent(t *testing.T) {
	s, hosts := offline(t, "b2d.delay=30ms")
	var arrived []string
	for _, h := range hosts[1:] {
		h.Port.Deliver = func(packet []byte) error {
			arrived = append(arrived, fmt.Sprint(len(packet), " bytes at ", h.device()))
			return nil
		}
	}
	sent := s.traffic.epoch.Add(time.Hour)
	for _, data := range [][]byte{
		ethernet(unix.ETH_P_IP, 100, 2),
		ethernet(unix.ETH_P_IP, 101, 99),
		ethernet(unix.ETH_P_ARP, 102, 1),
	} {
		require.NoError(t, s.traffic.handle(topology.Frame{Link: hosts[0].B2D, At: sent, Data: data}))
	}
	const due = time.Hour + 30*time.Millisecond
	require.NoError(t, s.traffic.relay.Release(due-1))
	assert.Empty(t, arrived)
	require.NoError(t, s.traffic.relay.Release(due))
	assert.Equal(t, []string{"100 bytes at 2"}, arrived)
}

func TestSettingTheClockBackForgetsTheFramesInFlight(t *testing.T) {
	s, hosts := offline(t, "b2d.delay=30ms", "d2d.rate=6Mbit")
	for _, link := range []*topology.Link{hosts[0].B2D, hosts[1].D2D} {
		require.NoError(t, s.traffic.handle(topology.Frame{Link: link, Data: ethernet(unix.ETH_P_IP, 100, 1)}))
	}
	require.Equal(t, 30*time.Millisecond, hosts[1].Port.Line.Next())
	require.NotZero(t, s.traffic.channels[1])
	s.traffic.restart()
	assert.Equal(t, wire.Never, s.traffic.relay.Due())
	assert.Equal(t, wire.Never, hosts[1].Port.Line.Next())
	assert.Zero(t, s.traffic.channels[1])
}

func TestFramesTakeTurnsOnTheirOwnClustersChannel(t *testing.T) {
	s, hosts := offline(t, "d2d.rate=6Mbit")
	relay := &s.traffic.relay
	for _, from := range []*host{hosts[1], hosts[1], hosts[2]} {
		require.NoError(t, s.traffic.handle(topology.Frame{Link: from.D2D, Data: ethernet(unix.ETH_P_IP, 1500, 0)}))
	}
	airtime := relay.Due()
	// 1,500 bytes take 2 ms at 6 Mbit/s, and 802.11 adds a little.
	assert.InDelta(t, 2.2, airtime.Seconds()*1000, 0.2)
	require.NoError(t, relay.Release(airtime))
	assert.Equal(t, 2*airtime, relay.Due())
	require.NoError(t, relay.Release(2*airtime))
	assert.Equal(t, wire.Never, relay.Due())
}
