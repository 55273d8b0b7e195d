// Package emulator is the network of `run`: a process for each device, on a topology, in a harness that the
// launcher starts.
package emulator

import (
	"context"
	"io"
	"os"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// Job is what the harness is to do.
type Job struct {
	Run     *blueprint.Run
	Origin  capture.Origin
	Capture blueprint.Capture
	Layout  source.Layout
	// AllocatorCommand is empty for an allocator in Go.
	AllocatorCommand string
	// InProcess has the devices share the harness's process, which only lockstep allows.
	InProcess bool
	// Cores is the most that lockstep may use.
	Cores int
	// PlayoutDir takes each device's decoded stream, unless it is empty.
	PlayoutDir string
}

const role launcher.Role = "harness"

// Run does a job in a harness, and gives the consumer the capture. source is the open file to stream, or nil.
func Run(ctx context.Context, job Job, site launcher.Site, consumer launcher.Consumer, source *os.File) error {
	if site.Guest != nil {
		// A private kernel has one core, and must do the same on every machine.
		job.Cores = 1
	}
	return launcher.Run(ctx, role, job, site, consumer, source)
}

// Probe makes a small run, to find out which back end the machine gives its links.
func Probe(ctx context.Context, b *blueprint.Run, site launcher.Site) (launcher.Ready, error) {
	var t probeConsumer
	err := Run(ctx, Job{Run: b, Layout: source.Layout{BlockBytes: 1}}, site, &t, nil)
	return t.ready, err
}

// probeConsumer keeps the harness's Ready message, and drops its capture.
type probeConsumer struct{ ready launcher.Ready }

func (t *probeConsumer) Ready(r launcher.Ready) error { t.ready = r; return nil }
func (t *probeConsumer) Warn(...string)               {}
func (t *probeConsumer) Output(io.Reader) error       { return nil }
