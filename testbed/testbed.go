// Package testbed runs scenarios from Go programs and tests.
//
// [Run] starts the calling program again as its harness and its devices. They are
// taken over while packages initialise, so a test needs no TestMain.
package testbed

import (
	"cmp"
	"context"
	"time"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
	"github.com/d2dlab/d2dlab/testbed/internal/study"
)

// Errors to test for with [errors.Is].
var (
	// ErrUnavailable means that this machine cannot emulate; the message has the fix.
	ErrUnavailable = launcher.ErrUnavailable
	// ErrUntrusted means that the fidelity check failed, or a capture is incomplete.
	ErrUntrusted = run.ErrUntrusted
	// ErrMissed means that a bound under `expect` does not hold.
	ErrMissed = run.ErrMissed
	// ErrCommand means that a command of [Exec] failed by itself.
	ErrCommand = run.ErrCommand
)

// Options is what to do besides returning the summary. The zero value does nothing more.
type Options struct {
	// Dir is the result folder to write.
	Dir string
	// Playout saves each device's decoded stream in Dir. Only [Run] can.
	Playout bool
	// OmitFrames leaves frames.csv out of Dir.
	OmitFrames bool
	// OmitCapture leaves capture.pcapng out of Dir, which [Analyze] then cannot read.
	OmitCapture bool
	// Progress is called after each frame, perhaps on another goroutine. The total of a live stream is -1.
	Progress func(done, total int)
	// InProcess has the devices of a lockstep [Run] share one process, which is much quicker. Each
	// keeps its namespace, its links and its socket, and the digest is the same.
	InProcess bool
	// MaxStall is how long the virtual clock may stand still before the run fails. The default is a minute, or
	// a second for each device if that is more.
	MaxStall time.Duration
}

func (o Options) internal() run.Options {
	return run.Options{
		Dir: o.Dir, Playout: o.Playout, OmitFrames: o.OmitFrames, OmitCapture: o.OmitCapture, Progress: o.Progress,
		InProcess: o.InProcess, Guest: run.GuestLimits{Stall: o.MaxStall},
	}
}

// Run emulates a scenario on Linux, with namespaces, processes and real packets.
//
// The error is nil only if the run is complete, can be trusted, and meets its
// bounds. Whatever was measured is returned even so, as when ctx ends it early.
//
// If the source is a pipe, each call streams what is written to it for that call. A scenario
// that had to read the pipe to work out its frames or its rate keeps those bytes for the first.
func Run(ctx context.Context, s *scenarios.Scenario, o Options) (*results.Summary, error) {
	defer s.Blueprint().Pipes.Forget()
	return run.Run.Play(ctx, s, o.internal())
}

// Simulate plays a scenario in memory, on any system. It gives the figures and
// the digest of a lockstep [Run] on the relay, and its errors are alike.
func Simulate(ctx context.Context, s *scenarios.Scenario, o Options) (*results.Summary, error) {
	return run.Sim.Play(ctx, s, o.internal())
}

// Analyze measures the [Run] in a result folder again, from its capture and its
// scenario alone.
func Analyze(ctx context.Context, dir string, o Options) (*results.Summary, error) {
	return run.Analyze(ctx, dir, o.internal())
}

// ExecOptions is what [Exec] runs.
type ExecOptions struct {
	// Device is the shell command of each device, and Server that of the server, if any.
	Device, Server string
	// Dir is the result folder to write, with the logs and the capture.
	Dir string
	// MaxStall is as in [Options].
	MaxStall time.Duration
	// Until is the host whose command ends the run, as in "server" or "device-1". By default all devices' commands must end.
	Until string
}

// Exec runs shell commands on a scenario's network, in place of d2dlab's nodes. It goes by the real clock,
// unless the scenario has `clock: virtual`. It ends when all devices' commands have, or when the frames are over.
// A command that fails by itself gives [ErrCommand], and a missed bound [ErrMissed], each with the result.
func Exec(ctx context.Context, s *scenarios.Scenario, o ExecOptions) (*results.Execution, error) {
	options := run.Options{Dir: o.Dir, Guest: run.GuestLimits{Stall: o.MaxStall}}
	return run.Exec(ctx, s, run.Commands{Device: o.Device, Server: o.Server, Until: o.Until}, options)
}

// CompareOptions is how to compare allocators. The zero value simulates all the
// built-in ones on 10 seeds.
type CompareOptions struct {
	Allocators []string
	Seeds      int
	// Emulate uses [Run] in place of [Simulate].
	Emulate bool
	// Dir is the result folder to write.
	Dir string
	// Against is the allocator that the others are paired with, if not `central`.
	Against string
	// InProcess is as in [Options], and needs Emulate.
	InProcess bool
}

// Compare measures allocators against one of them on paired seeds, on all cores.
func Compare(ctx context.Context, s *scenarios.Scenario, o CompareOptions) (*results.Comparison, error) {
	batch := study.Batch{Engine: run.Sim, Seeds: cmp.Or(o.Seeds, study.DefaultSeeds), Dir: o.Dir, InProcess: o.InProcess}
	if o.Emulate {
		batch.Engine = run.Run
		defer s.Blueprint().Pipes.Forget()
	}
	return study.Compare(ctx, s,
		study.Contenders{Allocators: o.Allocators, Usual: node.Names(), Against: o.Against}, batch)
}

// RegisterAllocator makes an allocator available to scenarios and to [Compare].
// Its name has the form owner/name, in lower case. It panics on a bad or
// repeated name.
//
// Call it from an init function: in a process that d2dlab has started for devices that use the
// allocator, the call takes over and does not return.
func RegisterAllocator(name string, a node.Allocator) {
	if err := registry.Add(name, a); err != nil {
		panic(err)
	}
	deviceproc.Resume()
	launcher.Resume()
}
