package harness

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/deviceproc"
	"github.com/d2dlab/d2dlab/internal/engine"
	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/internal/topology"
	"github.com/d2dlab/d2dlab/internal/wire"
)

// stage is the kernel's network, with a process for each device.
type stage struct {
	*engine.Director
	*links
	job      *Job
	station  *topology.Station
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
	b2d, d2d ledger
	// sent and signals are the capture's counts of those in its reply. Host 0 stands for the monitors.
	sent, signals uint32
}

func newStage(job *Job, out io.Writer) (_ *stage, err error) {
	b := job.Blueprint
	var source io.ReaderAt
	if job.SourceSize > 0 {
		source = os.NewFile(sourceFD, "stream.source")
	}
	stream := protocol.NewStream(&b.Rules, source, job.SourceSize)
	s := &stage{Director: engine.NewDirector(b, stream), job: job, longestFrame: b.LongestFrame()}
	s.hosts = make([]host, len(s.Cast))
	if s.links, err = openLinks(b); err != nil {
		return nil, err
	}
	if s.station, err = s.network.OpenStation(wire.Port); err != nil {
		return nil, err
	}
	s.run = wire.Run{Identity: b.Identity(), Netem: s.netem, Seeded: s.netem && s.seeded}
	s.ready = Ready{BackEnd: blueprint.Relay, Seeded: s.seeded}
	if s.netem {
		s.ready.BackEnd = blueprint.Netem
	}
	s.recorder, err = newRecorder(out, job)
	return s, err
}

func (s *stage) populate(ctx context.Context) error {
	if err := s.Populate(ctx, s); err != nil {
		return err
	}
	for i := range s.hosts {
		if h := &s.hosts[i]; h.process != nil {
			if err := h.await(startPatience); err != nil {
				return err
			}
		}
	}
	s.playing = true
	return nil
}

func (h *host) await(patience time.Duration) error {
	reply, err := h.process.reply(patience)
	if err == nil {
		h.reply = reply
	}
	return err
}

// awaitExit waits for a device that has sent its last status.
func (h *host) awaitExit() error {
	for {
		if err := h.await(patience); errors.Is(err, errExited) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (s *stage) Admit(role protocol.Role) error {
	setup := &deviceproc.Setup{
		Rules: s.Blueprint.Rules, Role: role, SourceSize: s.job.SourceSize,
		Monitor: topology.MonitorAddress.As4(), Broadcast: topology.BroadcastAddress.As4(),
	}
	if s.job.PlayoutDir != "" {
		setup.Playout = filepath.Join(s.job.PlayoutDir, fmt.Sprint("device-", role.Device))
	}
	h := &s.hosts[role.Device]
	err := s.addHost(role.Device, func() (err error) {
		h.process, err = spawn(setup)
		return err
	})
	if err != nil || !s.playing {
		return err
	}
	if err := h.await(startPatience); err != nil || s.watch == nil {
		return err
	}
	return s.watch.launch(h.process)
}

func (s *stage) Attach(device wire.Device, cluster wire.Cluster) error {
	if err := s.network.Attach(topology.Host(device), topology.Cluster(cluster)); err != nil {
		return s.blame(device, err)
	}
	return nil
}

func (s *stage) Dismiss(device wire.Device) error {
	if !s.watch.sawExit(device) {
		if err := s.hosts[device].awaitExit(); err != nil {
			return err
		}
	}
	h := &s.hosts[device]
	h.process = nil
	if err := s.account(fmt.Sprint("a packet from or for device ", device), func() bool { return h.sent == h.reply.Sent && h.signals == h.reply.Signals }); err != nil {
		return err
	}
	if s.Cast[device].Last == s.Blueprint.Frames {
		// The run is over, and all goes at once.
		s.cut(device)
		return nil
	}
	return s.unplug(device)
}

func (s *stage) Kill(device wire.Device) error {
	if err := s.hosts[device].kill(); err != nil {
		return err
	}
	h := &s.hosts[device]
	h.process = nil
	if err := s.account(fmt.Sprint("a packet from device ", device), func() bool { return int32(h.sent-h.reply.Sent) >= 0 }); err != nil {
		return err
	}
	return s.unplug(device)
}

func (s *stage) Serve(p *wire.Packet) error {
	s.outgoing = p.Append(s.outgoing[:0])
	if err := s.station.Serve(topology.Host(p.Device), s.outgoing); err != nil {
		return err
	}
	s.uplink.offered++
	return s.carry(p.At, 0)
}

func (s *stage) Announce(cluster wire.Cluster, p *wire.Packet) error {
	s.outgoing = p.Append(s.outgoing[:0])
	if err := s.station.Announce(topology.Cluster(cluster), s.outgoing); err != nil {
		return err
	}
	s.media.offered++
	s.announced++
	return s.carry(p.At, cluster)
}

// carry sees what was just sent through: in lockstep to its end, and on the real
// clock as far as it has got.
func (s *stage) carry(now time.Duration, cluster wire.Cluster) error {
	if s.watch != nil {
		return s.drain()
	}
	s.now = now
	return s.settle(cluster)
}

// mark sends the packet that starts or ends the capture, and waits until it is in.
func (s *stage) mark(kind wire.Kind, now time.Duration) (err error) {
	err = s.account("a packet of the server or a monitor", func() bool { return s.uplink.settled() && s.hosts[0].sent == s.announced })
	if err != nil {
		return err
	}
	if s.run.Drops, err = s.tap.Drops(); err != nil {
		return err
	}
	s.sealed = kind == wire.End
	if err := s.Serve(&wire.Packet{Kind: kind, At: max(now, 0), Run: &s.run}); err != nil {
		return err
	}
	return s.until("the capture's marker", func() (bool, error) {
		err := s.drain()
		return s.lastMark == kind, err
	})
}
