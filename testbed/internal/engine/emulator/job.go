// Package emulator is the network of `run`: a process for each device, on a topology.
//
// [Run] starts the program again in private network, mount and PID namespaces,
// and a user namespace if need be. That process, the harness, builds the topology, starts the
// devices and sends back a capture. It is the first of its PID namespace, so when
// it ends, or its parent does, the kernel removes everything.
package emulator

import (
	"context"
	"io"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
)

// MaxDevices is the most that a run takes: each is a process with a few threads.
const MaxDevices = 4096

// Limit is one bound on the devices that a run can have at once.
type Limit struct {
	// Sure is how many will fit. A run with more than Most is refused, and one in between is tried.
	Sure, Most int
	// Resource is what runs out, and Fix how to get enough of it.
	Resource, Fix string
}

// Job is what the harness is to do.
type Job struct {
	Blueprint *blueprint.Blueprint
	Origin    capture.Origin
	Layout    source.Layout
	// Cores is the most that lockstep may use.
	Cores int
	// PlayoutDir takes each device's decoded stream, unless it is empty.
	PlayoutDir string
	// Programs, if set, run in place of our nodes. What the consumer reads is then their [usercmd.Outcome] in JSON.
	Programs *usercmd.Job
}

// Ready tells that the network is up and every device is running.
type Ready struct {
	BackEnd blueprint.BackEnd
	// Seeded is set if the kernel's netem takes a seed.
	Seeded bool
}

// Consumer takes a run's output.
type Consumer interface {
	Ready(Ready) error
	// Capture reads the capture to its end. It is called once, after Ready.
	Capture(io.Reader) error
}

// Probe plays a small blueprint, to see what the machine makes of its links.
func Probe(ctx context.Context, b *blueprint.Blueprint) (Ready, error) {
	var t trial
	err := Run(ctx, Job{Blueprint: b, Layout: source.Layout{BlockBytes: 1}}, &t)
	return t.ready, err
}

// trial takes what a harness says of itself, and drops its capture.
type trial struct{ ready Ready }

func (t *trial) Ready(r Ready) error     { t.ready = r; return nil }
func (t *trial) Capture(io.Reader) error { return nil }
