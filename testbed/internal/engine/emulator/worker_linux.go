package emulator

import (
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/internal/datagrams"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/topology"
)

// worker does the network's part for one lane of the timeline. It has a tap of its own.
type worker struct {
	harness *harness
	clock   clock
	tap     *topology.Tap
	counts  counts
	records records
	// cluster is the one that lockstep is playing, and core is where the worker's thread is pinned.
	cluster wire.Cluster
	core    int
	// unplugged lists the links that it has removed in this frame.
	unplugged []*topology.Link

	// scratch and step are for the devices that share the harness's process.
	scratch *deviceproc.Scratch
	step    currentStep

	packet   wire.Packet
	outgoing []byte
	// served holds the server's unsent datagrams, whose bytes are in outgoing. batch holds the packets that wait to be
	// forwarded together.
	served datagrams.Outbox
	batch  []topology.Frame
}

func (w *worker) host(m *crowd.Member) *host { return w.harness.hosts.Of(m) }

func (w *worker) Add(m *crowd.Member) error {
	h := w.harness
	d := h.hosts.Reset(m)
	d.member = m
	if !h.playing {
		h.starting = append(h.starting, d)
		return nil
	}
	if err := h.start(d); err != nil {
		return err
	}
	if err := d.await(startTimeout); err != nil {
		return err
	}
	return w.clock.launch(d)
}

// Attach moves a device to its cluster's bridge. There is nothing to do if the harness carries the broadcasts.
func (w *worker) Attach(m *crowd.Member) error {
	h, d := w.harness, w.host(m)
	if !h.playing || m.Cluster == 0 || !h.links.bridged {
		return nil
	}
	return d.blame(d.links.D2D.Move(h.links.bridges[m.Cluster]))
}

func (w *worker) unplug(d *host) error {
	w.unplugged = append(w.unplugged, d.links.B2D, d.links.D2D)
	return d.links.RemoveLinks()
}

func (w *worker) SetLink(m *crowd.Member, up bool) error { return w.host(m).links.SetUp(up) }

func (w *worker) Remove(m *crowd.Member) error {
	d := w.host(m)
	if err := d.awaitExit(); err != nil {
		return err
	}
	err := w.awaitLastPackets(d, func() bool { return d.sent == d.reply.Sent && d.signals == d.reply.Signals })
	if err != nil || m.Last == w.harness.b.Frames {
		// When the run is over, all links go at once.
		return err
	}
	return w.unplug(d)
}

func (w *worker) Kill(m *crowd.Member) error {
	d := w.host(m)
	if err := d.runner.kill(); err != nil {
		return err
	}
	if err := w.awaitLastPackets(d, func() bool { return int32(d.sent-d.reply.Sent) >= 0 }); err != nil {
		return err
	}
	return w.unplug(d)
}

// awaitLastPackets stops forwarding to a device whose process has ended, and waits until the capture has all of its
// packets.
func (w *worker) awaitLastPackets(d *host, balanced func() bool) error {
	d.runner = nil
	d.links.Port.Line.SetUp(false)
	return w.awaitCaptured(fmt.Sprint("a packet from or for device ", d.member.Device), balanced)
}

func (w *worker) Serve(to *crowd.Member, p *wire.Packet) error {
	return w.serve(w.host(to).links.Address, p)
}

// serve batches a datagram for the uplink, and sends the batch once it is full. A datagram for address 0 goes no
// further than the tap.
func (w *worker) serve(to hostlinks.Number, p *wire.Packet) error {
	// A batch must fit the tap's ring, and should fit the processor's cache.
	const mostDatagrams, mostBytes = 32, 64 << 10
	if w.served.Len() == 0 {
		w.outgoing = w.outgoing[:0]
	}
	start := len(w.outgoing)
	w.outgoing = p.Append(w.outgoing)
	w.served.Add(datagrams.UDP(to.B2D().Addr().As4(), wire.Port), w.outgoing[start:])
	if w.served.Len() < mostDatagrams && len(w.outgoing) < mostBytes {
		return nil
	}
	return w.Flush(p.At)
}

func (w *worker) Flush(now time.Duration) error {
	if w.served.Len() == 0 {
		return nil
	}
	w.counts.uplink.offered += uint32(w.served.Len())
	if err := w.served.Send(w.harness.links.socket.fd, nil); err != nil {
		return fmt.Errorf("sending the server's chunks: %w", err)
	}
	return w.clock.carry(now, 0)
}

func (w *worker) Announce(cluster wire.Cluster, p *wire.Packet) error {
	w.outgoing = p.Append(w.outgoing[:0])
	if err := w.harness.links.socket.announce(cluster, w.outgoing); err != nil {
		return err
	}
	w.counts.media.offered++
	w.counts.schedules.offered++
	return w.clock.carry(p.At, cluster)
}

// mark sends the packet that starts or ends the capture, and waits until it is in.
func (w *worker) mark(kind wire.Kind, now time.Duration) error {
	c, run := &w.counts, &w.harness.run
	if err := w.awaitCaptured("a packet of the server or a monitor",
		func() bool { return c.uplink.settled() && c.schedules.settled() }); err != nil {
		return err
	}
	run.Drops, run.Seal = 0, 0
	for _, each := range w.harness.workers {
		drops, err := each.tap.Drops()
		if err != nil {
			return err
		}
		run.Drops, run.Seal = run.Drops+drops, run.Seal+each.counts.seal
	}
	c.sealed = kind == wire.End
	if err := w.serve(0, &wire.Packet{Kind: kind, At: max(now, 0), Run: run}); err != nil {
		return err
	}
	if err := w.Flush(max(now, 0)); err != nil {
		return err
	}
	return w.pollUntil("the capture's marker", func() (bool, error) { return c.lastMark == kind, nil })
}
