package emulator

import (
	"errors"
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
	"github.com/d2dlab/d2dlab/topology"
)

// worker is one lane of the frame loop, on the harness's network.
type worker struct {
	*harness
	*timeline.Lane
	tap *topology.Tap
	counts
	records records
	// now is the virtual time, or the real time of the frame last seen. cluster is the one that lockstep is at.
	now     time.Duration
	cluster wire.Cluster
	// core is where it is to run, and pinned where its thread is held.
	core, pinned core
	// unplugged lists the links that it has removed in this frame.
	unplugged []*topology.Link

	packet   wire.Packet
	waking   []*crowd.Member
	outgoing []byte
}

func (h *worker) Add(m *crowd.Member) error {
	d := h.hosts.Reset(m)
	if d.member, d.core = m, anyCore; !h.playing {
		h.starting = append(h.starting, d)
		return nil
	}
	if err := h.start(d); err != nil {
		return err
	}
	if err := d.await(startPatience); err != nil || h.watch == nil {
		return err
	}
	return h.watch.launch(d)
}

// Attach asks nothing of the kernel where the harness carries the broadcasts.
func (h *worker) Attach(m *crowd.Member) error {
	if !h.playing || m.Cluster == 0 || !h.bridged() {
		return nil
	}
	d := h.hosts.Of(m)
	if err := d.d2dLink.Move(h.bridges[m.Cluster]); err != nil {
		return d.blame(err)
	}
	return nil
}

func (h *worker) unplug(d *host) error {
	d.cut()
	h.unplugged = append(h.unplugged, d.downlink.Link, d.d2dLink)
	return errors.Join(d.downlink.Link.Remove(), d.d2dLink.Remove())
}

func (h *worker) SetLink(m *crowd.Member, up bool) error {
	d := h.hosts.Of(m)
	d.cut()
	d.up = up
	return d.downlink.Link.SetUp(up)
}

func (h *worker) Remove(m *crowd.Member) error {
	d := h.hosts.Of(m)
	if err := d.awaitExit(); err != nil {
		return err
	}
	d.process = nil
	if err := h.account(fmt.Sprint("a packet from or for device ", m.Device), func() bool { return d.sent == d.reply.Sent && d.signals == d.reply.Signals }); err != nil {
		return err
	}
	if m.Last == h.Blueprint.Frames {
		// The run is over, and all goes at once.
		d.cut()
		return nil
	}
	return h.unplug(d)
}

func (h *worker) Kill(m *crowd.Member) error {
	d := h.hosts.Of(m)
	if err := d.kill(); err != nil {
		return err
	}
	d.process = nil
	if err := h.account(fmt.Sprint("a packet from device ", m.Device), func() bool { return int32(d.sent-d.reply.Sent) >= 0 }); err != nil {
		return err
	}
	return h.unplug(d)
}

func (h *worker) Serve(to *crowd.Member, p *wire.Packet) error {
	return h.serve(h.hosts.Of(to).address, p)
}

func (h *worker) serve(to hostlinks.Number, p *wire.Packet) error {
	h.outgoing = p.Append(h.outgoing[:0])
	if err := h.socket.serve(to, h.outgoing); err != nil {
		return err
	}
	h.uplink.offered++
	return h.carry(p.At, 0)
}

func (h *worker) Announce(cluster wire.Cluster, p *wire.Packet) error {
	h.outgoing = p.Append(h.outgoing[:0])
	monitor := cluster
	if h.watch == nil {
		monitor = allClusters
	}
	if err := h.socket.announce(monitor, h.outgoing); err != nil {
		return err
	}
	h.media.offered++
	h.schedules.offered++
	return h.carry(p.At, cluster)
}

// carry sees what was just sent through: in lockstep to its end, and on the real
// clock as far as it has got.
func (h *worker) carry(now time.Duration, cluster wire.Cluster) error {
	if h.watch != nil {
		return h.drain()
	}
	h.now = now
	return h.settle(cluster)
}

// mark sends the packet that starts or ends the capture, and waits until it is in.
func (h *worker) mark(kind wire.Kind, now time.Duration) (err error) {
	err = h.account("a packet of the server or a monitor", func() bool { return h.uplink.settled() && h.schedules.settled() })
	if err != nil {
		return err
	}
	h.run.Drops, h.run.Seal = 0, 0
	for _, w := range h.workers {
		drops, err := w.tap.Drops()
		if err != nil {
			return err
		}
		h.run.Drops, h.run.Seal = h.run.Drops+drops, h.run.Seal+w.seal
	}
	h.sealed = kind == wire.End
	if err := h.serve(0, &wire.Packet{Kind: kind, At: max(now, 0), Run: &h.run}); err != nil {
		return err
	}
	return h.until("the capture's marker", func() (bool, error) {
		err := h.drain()
		return h.lastMark == kind, err
	})
}
