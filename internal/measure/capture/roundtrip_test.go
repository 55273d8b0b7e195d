package capture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/node/wire"
)

var (
	epoch  = time.Unix(1_700_000_000, 0)
	origin = capture.Origin{Version: "1.2", Kernel: "Linux 6.1"}
	uplink = wire.Tap{Place: wire.Uplink}
)

// sighting is a packet at a tap.
type sighting struct {
	tap  wire.Tap
	at   time.Duration
	kind wire.Kind
}

// sink notes what it is given, and fails once it has seen failAfter packets, if that is set.
type sink struct {
	seen              []sighting
	strays, failAfter int
}

var errSink = errors.New("the sink failed")

func (s *sink) Observe(tap wire.Tap, at time.Duration, p *wire.Packet) {
	s.seen = append(s.seen, sighting{tap, at, p.Kind})
}

func (s *sink) Stray() { s.strays++ }

func (s *sink) Err() error {
	if s.failAfter > 0 && len(s.seen) >= s.failAfter {
		return errSink
	}
	return nil
}

// recorded is a sighting with the bytes of its datagram.
type recorded struct {
	sighting
	datagram []byte
}

// run is a start, a status at each of so many devices, and an end with the seal of those.
func run(devices int) (packets []recorded) {
	about := &wire.Run{Epoch: epoch.UnixNano()}
	add := func(tap wire.Tap, p wire.Packet) {
		at := time.Duration(len(packets)) * (time.Millisecond + time.Nanosecond)
		datagram := p.Append(nil)
		packets = append(packets, recorded{sighting{tap, at, p.Kind}, datagram})
		about.Seal += capture.Mark(tap, datagram)
	}
	add(uplink, wire.Packet{Kind: wire.Start, Run: about})
	for n := range uint32(devices) {
		add(wire.Tap{Place: wire.D2D, Number: n + 1}, wire.Packet{Kind: wire.Status, Device: wire.Device(n + 1)})
	}
	add(uplink, wire.Packet{Kind: wire.End, Run: about})
	return packets
}

func sightings(packets []recorded) (all []sighting) {
	for _, p := range packets {
		all = append(all, p.sighting)
	}
	return all
}

func write(t *testing.T, packets []recorded) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := capture.NewWriter(&file, origin, 2)
	require.NoError(t, err)
	mac, ip := make(net.HardwareAddr, 6), make(net.IP, 4)
	for _, p := range packets {
		frame := gopacket.NewSerializeBuffer()
		require.NoError(t, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true},
			&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeIPv4},
			&layers.IPv4{Version: 4, Protocol: layers.IPProtocolUDP, SrcIP: ip, DstIP: ip},
			&layers.UDP{SrcPort: wire.Port, DstPort: wire.Port},
			gopacket.Payload(p.datagram),
		))
		require.NoError(t, w.Write(p.tap, epoch.Add(p.at), frame.Bytes(), len(frame.Bytes())))
	}
	require.NoError(t, w.Flush())
	return file.Bytes()
}

func replay(t *testing.T, file []byte) (*sink, capture.Reading) {
	t.Helper()
	s := &sink{}
	reading, err := capture.Read(bytes.NewReader(file), s)
	require.NoError(t, err)
	return s, reading
}

func TestPacketsComeBackWithTheirTapsAndTimesAcrossSections(t *testing.T) {
	// A section has room for 504 interfaces here, and each names the application once.
	for devices, sections := range map[int]int{2: 1, 503: 1, 504: 2, 1100: 3} {
		packets := run(devices)
		file := write(t, packets)
		assert.Equal(t, sections, bytes.Count(file, []byte("d2dlab 1.2")), devices)
		s, reading := replay(t, file)
		assert.Equal(t, sightings(packets), s.seen, devices)
		assert.Equal(t, capture.Reading{Origin: origin}, reading, devices)
	}
}

func TestACaptureSavedByAnotherToolHasNoKnownOrigin(t *testing.T) {
	_, reading := replay(t, bytes.Replace(write(t, run(1)), []byte("d2dlab 1.2"), []byte("Editcap 42"), 1))
	assert.Equal(t, capture.Reading{Origin: capture.Origin{Version: "unknown", Kernel: "unknown"}}, reading)
}

func TestTheSealShowsWhetherOurOwnPacketsChanged(t *testing.T) {
	p := run(2)
	start, one, two, end := p[0], p[1], p[2], p[3]
	moved := recorded{two.sighting, one.datagram}
	foreign := recorded{one.sighting, []byte("not one of ours")}
	untapped := recorded{sighting{}, one.datagram}
	for name, c := range map[string]struct {
		packets []recorded
		altered bool
		strays  int
	}{
		"a packet removed":            {[]recorded{start, one, end}, true, 0},
		"a packet doubled":            {[]recorded{start, one, one, two, end}, true, 0},
		"a packet at another tap":     {[]recorded{start, moved, two, end}, true, 0},
		"a packet overwritten":        {[]recorded{start, foreign, two, end}, true, 1},
		"packets in another order":    {[]recorded{start, two, one, end}, false, 0},
		"a foreign packet added":      {[]recorded{start, one, foreign, two, end}, false, 1},
		"a foreign interface added":   {[]recorded{start, one, untapped, two, end}, false, 1},
		"no end to hold a seal after": {[]recorded{start, one}, false, 0},
	} {
		s, reading := replay(t, write(t, c.packets))
		assert.Equal(t, c.altered, reading.Altered, name)
		assert.Equal(t, c.strays, s.strays, name)
	}
}

func TestACutCaptureIsReadUpToItsLastWholePacket(t *testing.T) {
	packets := run(2)
	file := write(t, packets)
	whole := len(write(t, packets[:3]))
	for length := whole + 1; length < len(file); length++ {
		s, reading := replay(t, file[:length])
		assert.Equal(t, sightings(packets[:3]), s.seen, length)
		assert.ErrorContains(t, reading.Damage, "cut off", length)
	}
}

func TestABlockWhoseTwoLengthsDifferEndsTheReading(t *testing.T) {
	file := write(t, run(2))
	file[len(file)-4]++
	s, reading := replay(t, file)
	assert.Len(t, s.seen, 3)
	assert.ErrorContains(t, reading.Damage, "damaged at byte")
}

func TestBlocksThatOtherToolsAddAreSkipped(t *testing.T) {
	const nameResolution, length = 4, 16
	block, err := binary.Append(nil, binary.LittleEndian, []uint32{nameResolution, length, 0, length})
	require.NoError(t, err)
	packets := run(2)
	s, reading := replay(t, slices.Insert(write(t, packets), len(write(t, packets[:1])), block...))
	assert.Equal(t, sightings(packets), s.seen)
	assert.NoError(t, reading.Damage)
}

func TestASinksErrorEndsTheReading(t *testing.T) {
	s := &sink{failAfter: 2}
	_, err := capture.Read(bytes.NewReader(write(t, run(5))), s)
	require.ErrorIs(t, err, errSink)
	assert.Len(t, s.seen, 2)
}

type fullDisk struct{}

var errFull = errors.New("the disk is full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAFailedWriteIsReportedByFlushAndByLaterWrites(t *testing.T) {
	w, err := capture.NewWriter(fullDisk{}, origin, 2)
	require.NoError(t, err)
	require.ErrorIs(t, w.Flush(), errFull)
	assert.ErrorIs(t, w.Write(uplink, epoch, []byte{1}, 1), errFull)
	assert.ErrorIs(t, w.Write(wire.Tap{Place: wire.B2D, Number: 1}, epoch, []byte{1}, 1), errFull)
}
