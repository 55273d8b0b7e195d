// Package harness runs a scenario on the kernel's network.
//
// [Run] starts the program again in private network, mount and PID namespaces,
// and a user namespace if need be. That process builds the topology, starts the
// devices and sends back a capture. It is the first of its PID namespace, so when
// it ends, or its parent does, the kernel removes everything.
package harness

import (
	"io"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/capture"
)

// MaxDevices is the most that a run takes: each is a process with a few threads.
const MaxDevices = 4096

// Job is what the harness is to do.
type Job struct {
	Blueprint *blueprint.Blueprint
	Origin    capture.Origin
	// SourceSize is the length of the blueprint's source, if it has one.
	SourceSize int64
	// PlayoutDir takes each device's decoded stream, unless it is empty.
	PlayoutDir string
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
