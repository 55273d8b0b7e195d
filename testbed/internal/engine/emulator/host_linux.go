package emulator

import (
	"cmp"
	"errors"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
)

// runner is how the harness steps a device, whether that has a process of its own or shares the harness's.
type runner interface {
	// A device replies once to its start and once to each command. After its last reply, reply returns errExited.
	command(deviceproc.Command) error
	reply(timeout time.Duration) (deviceproc.Reply, error)
	kill() error
	// moveTo is called before a worker steps a device that another worker stepped last.
	moveTo(w *worker) error
}

// host is the harness's view of a device. Its runner is nil once it has gone.
type host struct {
	member *crowd.Member
	runner runner
	links  hostlinks.Host
	// worker is the one that has stepped it last.
	worker *worker
	// reply is the device's latest reply, and pending counts the packets that have reached it since.
	reply   deviceproc.Reply
	pending uint32
	// heardOthers is set if any pending packet came from another member of its cluster.
	heardOthers bool
	b2d, d2d    packetCount
	// sent and signals count in the capture what the device itself counts in its reply. They must match in the end.
	sent, signals uint32
	// On the real clock a device exits by itself. unanswered counts the pings since its last reply.
	exited     bool
	unanswered int
}

// await waits for the device's reply, and answers its questions meanwhile.
func (d *host) await(timeout time.Duration) error {
	for {
		if err := d.receive(timeout); !errors.Is(err, errAsked) {
			return err
		}
	}
}

// receive takes one message from the device.
func (d *host) receive(timeout time.Duration) error {
	reply, err := d.runner.reply(timeout)
	if err == nil {
		d.reply = reply
	}
	return err
}

// awaitExit waits for a device that has sent its last status.
func (d *host) awaitExit() error {
	for !d.exited {
		err := d.await(replyTimeout)
		d.exited = errors.Is(err, errExited)
		if err != nil && !d.exited {
			return err
		}
	}
	return nil
}

// blame returns the device's own failure if it has one, and otherwise the symptom. A device that dies takes its links
// along, so the first error seen is often only a consequence.
func (d *host) blame(symptom error) error {
	if symptom == nil || d.runner == nil || d.exited ||
		d.runner.command(deviceproc.Command{Verb: deviceproc.Ping}) != nil {
		return symptom
	}
	return cmp.Or(d.await(replyTimeout), symptom)
}
