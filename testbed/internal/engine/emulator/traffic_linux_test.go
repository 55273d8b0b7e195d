package emulator

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// offline is a worker in lockstep with two clusters of two, whose links the kernel does not know.
// It is bridged, so that it has nothing to send on. Device n is at index n.
func offline(t *testing.T, overrides ...string) (*worker, []*host) {
	t.Helper()
	b := blueprintOf(t, append(overrides, "clusters=2", "devices=2")...)
	h := &harness{job: &Job{}, b: b.Run(), loop: timeline.New(b.Run()), links: &links{bridged: true, taps: map[*topology.Link]tapPoint{}}}
	h.stream = timeline.NewStream(h.loop)
	w := &worker{harness: h}
	w.clock = newLockstep(w)
	h.stream.AddLane(w, w.clock, nil)
	require.NoError(t, h.loop.Populate(t.Context()))
	b2d, err := hostlinks.NewB2D(b.Run(), nil, false)
	require.NoError(t, err)
	for _, d := range h.starting {
		_, d.links.Port = b2d.Downlink(d.member)
		d.links.Receiver = medium.NewReceiver(draw.Seed(b.Seed), d.member.Device, 0, nil)
	}
	return w, append([]*host{nil}, h.starting...)
}

// show has the worker see a datagram at a place. It is on its way to the host, if there is one.
func show(t *testing.T, w *worker, place wire.Place, number uint32, to *host, datagram []byte) {
	t.Helper()
	link := &topology.Link{}
	w.harness.links.taps[link] = tapPoint{wire.Tap{Place: place, Number: number}, to}
	data := append(make([]byte, wire.FrameOverhead), datagram...)
	require.NoError(t, w.handle(topology.Frame{Link: link, ToHost: to != nil, Data: data}))
}

func datagram(kind wire.Kind, device wire.Device) []byte {
	p := wire.Packet{Kind: kind, Block: 1, Device: device, Slot: 1, Steps: 20, Run: &wire.Run{}}
	p.Coded.Coefficients = []byte{1}
	return p.Append(nil)
}

func TestAPlaceIsSettledOnceAllThatWasOfferedIsSeenOrDropped(t *testing.T) {
	for count, settled := range map[packetCount]bool{
		{}:                                 true,
		{offered: 3, seen: 2}:              false,
		{offered: 3, seen: 2, dropped: 1}:  true,
		{offered: 3, seen: 4}:              true,
		{offered: 1, seen: math.MaxUint32}: false,
		{offered: math.MaxUint32, seen: 1}: true,
	} {
		assert.Equal(t, settled, count.settled(), "%+v", count)
	}
}

func TestEachFrameOfAClusterHasOnePlaceOnItsMedium(t *testing.T) {
	w, hosts := offline(t)
	w.cluster = 1
	own := tapPoint{wire.Tap{Place: wire.D2D, Number: 3}, hosts[3]}
	shared := tapPoint{Tap: wire.Tap{Place: wire.Medium, Number: uint32(allClusters)}}
	for name, c := range map[string]struct {
		on              tapPoint
		bridged, toHost bool
		want            wire.Tap
	}{
		"what a device hears is its own":             {own, false, true, own.Tap},
		"what it sends is its cluster's":             {own, false, false, wire.Tap{Place: wire.Medium, Number: 2}},
		"a bridge shows that at the monitor instead": {own, true, false, wire.Tap{}},
		"the shared monitor is the current cluster":  {shared, false, false, wire.Tap{Place: wire.Medium, Number: 1}},
		"a link that has gone has none":              {tapPoint{}, false, false, wire.Tap{}},
	} {
		w.harness.links.bridged = c.bridged
		assert.Equal(t, c.want, w.placeOf(topology.Frame{ToHost: c.toHost}, c.on), name)
	}
}

func TestABroadcastIsAwaitedByTheRestOfItsClusterAndAReportByNobody(t *testing.T) {
	for kind, broadcasts := range map[wire.Kind]uint32{wire.Carrier: 1, wire.Report: 0} {
		w, hosts := offline(t)
		show(t, w, wire.Medium, 1, nil, datagram(kind, 1))
		assert.EqualValues(t, 1, hosts[1].sent)
		assert.Equal(t, broadcasts, hosts[1].pending, "a sender hears itself")
		assert.Zero(t, hosts[1].d2d.offered)
		assert.Equal(t, broadcasts, hosts[2].d2d.offered)
		assert.Zero(t, hosts[3].d2d.offered)
	}
}

func TestAllThatReachesADeviceIsPendingButOnlyItsClusterBringsNews(t *testing.T) {
	w, hosts := offline(t)
	d := hosts[2]
	show(t, w, wire.B2D, 2, d, datagram(wire.B2DChunk, 2))
	assert.False(t, d.heardOthers)
	show(t, w, wire.D2D, 2, d, datagram(wire.D2DChunk, 1))
	show(t, w, wire.D2D, 2, d, datagram(wire.Carrier, 1))
	assert.True(t, d.heardOthers)
	assert.EqualValues(t, 3, d.pending)
	assert.EqualValues(t, 1, d.b2d.seen)
	assert.EqualValues(t, 2, d.d2d.seen)
	assert.EqualValues(t, 1, d.signals)
}

func TestAChunkOnTheUplinkWaitsOnItsDevicesLineUnlessTheKernelRoutesIt(t *testing.T) {
	for router, due := range map[*topology.Segment]time.Duration{nil: 30 * time.Millisecond, {}: wire.Never} {
		w, hosts := offline(t, "b2d.delay=30ms")
		w.harness.links.b2d.Router = router
		show(t, w, wire.Uplink, 0, nil, datagram(wire.B2DChunk, 2))
		assert.EqualValues(t, 1, w.counts.uplink.seen)
		assert.Equal(t, due, hosts[2].links.Port.Line.Next())
		assert.Equal(t, wire.Never, hosts[1].links.Port.Line.Next())
	}
}

func TestAStrayFrameIsRecordedButNeitherCountedNorSealed(t *testing.T) {
	w, hosts := offline(t)
	show(t, w, wire.B2D, 1, hosts[1], []byte("not ours"))
	assert.Len(t, w.records.list, 1)
	assert.Zero(t, hosts[1].pending)
	assert.Zero(t, w.counts.seal)
}

func TestASealedCaptureTakesOnlyItsLastPacket(t *testing.T) {
	w, hosts := offline(t)
	w.counts.sealed = true
	show(t, w, wire.B2D, 1, hosts[1], datagram(wire.B2DChunk, 1))
	assert.Empty(t, w.records.list)
	show(t, w, wire.Uplink, 0, nil, datagram(wire.End, 0))
	assert.Len(t, w.records.list, 1)
	assert.Equal(t, wire.End, w.counts.lastMark)
}
