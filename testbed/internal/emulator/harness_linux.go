package emulator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/emulator/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/frameloop"
)

// harness runs the frame loop on the kernel's network, with a process for each device.
type harness struct {
	*frameloop.Loop
	*links
	job      *Job
	recorder *recorder
	ready    Ready
	run      wire.Run
	hosts    []host
	// playing is set once the first devices are up. Those that join later are awaited at once.
	playing bool
	// watch is the real clock's; it is nil in lockstep.
	watch *watch
	counts
	// now is the virtual time, or the real time of the frame last seen.
	now time.Duration

	packet       wire.Packet
	waking       []wire.Device
	outgoing     []byte
	longestFrame int
}

// host is the harness's view of a device. Its process is nil while it is absent.
type host struct {
	*process
	// reply is its last, and pending counts the packets that have reached it since.
	reply    deviceproc.Reply
	pending  uint32
	b2d, d2d packetCount
	// sent and signals are the capture's counts of those in its reply. Host 0 stands for the monitors.
	sent, signals uint32
}

func newHarness(job *Job, out io.Writer) (_ *harness, err error) {
	b := job.Blueprint
	var source io.ReaderAt
	if job.SourceSize > 0 {
		source = os.NewFile(sourceFD, "stream.source")
	}
	stream := node.NewStream(&b.Rules, source, job.SourceSize)
	h := &harness{Loop: frameloop.New(b, stream), job: job, longestFrame: b.LongestFrame()}
	h.hosts = make([]host, len(h.Roster))
	if h.links, err = openLinks(b); err != nil {
		return nil, err
	}
	seeded := h.network.Support().Seeded
	h.run = wire.Run{Identity: b.Identity(), Netem: h.netem, Seeded: h.netem && seeded}
	h.ready = Ready{BackEnd: blueprint.Relay, Seeded: seeded}
	if h.netem {
		h.ready.BackEnd = blueprint.Netem
	}
	h.recorder, err = newRecorder(out, job)
	return h, err
}

func (h *harness) populate(ctx context.Context) error {
	if err := h.Populate(ctx, h); err != nil {
		return err
	}
	for i := range h.hosts {
		if d := &h.hosts[i]; d.process != nil {
			if err := d.await(startPatience); err != nil {
				return err
			}
		}
	}
	h.playing = true
	return nil
}

func (d *host) await(patience time.Duration) error {
	reply, err := d.process.reply(patience)
	if err == nil {
		d.reply = reply
	}
	return err
}

// awaitExit waits for a device that has sent its last status.
func (d *host) awaitExit() error {
	for {
		if err := d.await(patience); errors.Is(err, errExited) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (h *harness) Add(role node.Role) error {
	setup := &deviceproc.Setup{
		Rules: h.Blueprint.Rules, Role: role, SourceSize: h.job.SourceSize,
		Monitor: monitorAddress.Addr().As4(), Broadcast: broadcastAddress.As4(), LongestFrame: h.longestFrame,
	}
	if h.job.PlayoutDir != "" {
		setup.Playout = filepath.Join(h.job.PlayoutDir, fmt.Sprint("device-", role.Device))
	}
	d := &h.hosts[role.Device]
	err := h.addHost(role.Device, func() (err error) {
		d.process, err = spawn(setup)
		return err
	})
	if err != nil || !h.playing {
		return err
	}
	if err := d.await(startPatience); err != nil || h.watch == nil {
		return err
	}
	return h.watch.launch(d.process)
}

func (h *harness) Attach(device wire.Device, cluster wire.Cluster) error {
	if err := h.ofHost[device].d2d.Move(h.bridges[cluster]); err != nil {
		return h.blame(device, err)
	}
	return nil
}

func (h *harness) Remove(device wire.Device) error {
	if !h.watch.sawExit(device) {
		if err := h.hosts[device].awaitExit(); err != nil {
			return err
		}
	}
	d := &h.hosts[device]
	d.process = nil
	if err := h.account(fmt.Sprint("a packet from or for device ", device), func() bool { return d.sent == d.reply.Sent && d.signals == d.reply.Signals }); err != nil {
		return err
	}
	if h.Roster[device].Last == h.Blueprint.Frames {
		// The run is over, and all goes at once.
		h.cut(device)
		return nil
	}
	return h.unplug(device)
}

func (h *harness) Kill(device wire.Device) error {
	if err := h.hosts[device].kill(); err != nil {
		return err
	}
	d := &h.hosts[device]
	d.process = nil
	if err := h.account(fmt.Sprint("a packet from device ", device), func() bool { return int32(d.sent-d.reply.Sent) >= 0 }); err != nil {
		return err
	}
	return h.unplug(device)
}

func (h *harness) Serve(p *wire.Packet) error {
	h.outgoing = p.Append(h.outgoing[:0])
	if err := h.socket.serve(p.Device, h.outgoing); err != nil {
		return err
	}
	h.uplink.offered++
	return h.carry(p.At, 0)
}

func (h *harness) Announce(cluster wire.Cluster, p *wire.Packet) error {
	h.outgoing = p.Append(h.outgoing[:0])
	if err := h.socket.announce(cluster, h.outgoing); err != nil {
		return err
	}
	h.media.offered++
	h.announced++
	return h.carry(p.At, cluster)
}

// carry sees what was just sent through: in lockstep to its end, and on the real
// clock as far as it has got.
func (h *harness) carry(now time.Duration, cluster wire.Cluster) error {
	if h.watch != nil {
		return h.drain()
	}
	h.now = now
	return h.settle(cluster)
}

// mark sends the packet that starts or ends the capture, and waits until it is in.
func (h *harness) mark(kind wire.Kind, now time.Duration) (err error) {
	err = h.account("a packet of the server or a monitor", func() bool { return h.uplink.settled() && h.hosts[0].sent == h.announced })
	if err != nil {
		return err
	}
	if h.run.Drops, err = h.tap.Drops(); err != nil {
		return err
	}
	h.sealed = kind == wire.End
	if err := h.Serve(&wire.Packet{Kind: kind, At: max(now, 0), Run: &h.run}); err != nil {
		return err
	}
	return h.until("the capture's marker", func() (bool, error) {
		err := h.drain()
		return h.lastMark == kind, err
	})
}
