// Package usercmd is the network of `exec` and `shell`: it runs a user's commands on a
// scenario's hosts, in a harness that the launcher starts.
package usercmd

import (
	"context"
	"math"
	"os"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostdirs"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// Job is what to run. A host whose command is empty has only its kernel, which still answers pings.
type Job struct {
	Run            *blueprint.Run
	Device, Server string
	// Until names the host whose command ends the job. If it is empty, the job waits for all devices.
	Until string
	// Environment is the user's, without what the harness adds for itself.
	Environment []string
	// SentBytes is how much of each packet the harness sends its parent. At 0 it sends no packets. [Run] sets it.
	SentBytes int
	Shell     *Shell
	// OwnDirs are the folders that each host has to itself. [Run] sets them.
	OwnDirs []hostdirs.Plan
}

// waitsFor reports whether the job goes on while a host's command does. The server is device 0.
func (j *Job) waitsFor(device wire.Device) bool {
	return j.Shell == nil && (j.Until == hostlinks.HostName(device) || j.Until == "" && device > 0)
}

// Shell takes the place of one host's command. The job lasts as long as it does.
type Shell struct {
	Path string
	// On is 0 for the server.
	On       wire.Device
	Terminal bool
}

// Outcome is what came of a job.
type Outcome struct {
	BackEnd      blueprint.BackEnd
	Seconds      float64
	Hosts        []results.Host
	MissedFrames int64
	// CellLoad is nil without a cell.
	CellLoad *results.CellLoad
	Plots    results.Plots
	// ServerOpenedNoPort means that the devices gave up waiting for the server to open a port.
	ServerOpenedNoPort bool
	// OnlyRoot means that the hosts had no other user that a daemon could have become.
	OnlyRoot bool
	// RelayLag is nil if the relay carried nothing, and on the virtual clock.
	RelayLag *results.RelayLag
	Warnings []string
	// Digest covers the time, the interface and the length of each packet that the harness sent its parent, and how
	// each command ended.
	Digest string
}

// These are the reasons for which the harness stops a command.
const (
	ByLeave = "leave"
	ByKill  = "kill"
	ByEnd   = "end"
	ByUntil = "until"
)

const role launcher.Role = "commands"

// Run does a job, and leaves no process behind. When ctx ends it stops early, and still returns an outcome. shellFiles
// are a shell's standard input, output and error.
func Run(ctx context.Context, job Job, site launcher.Site, files Files, shellFiles ...*os.File) (*Outcome, error) {
	r := newReceiver(job.Run, files)
	if site.Guest != nil {
		// The harness must do the same whatever is kept, or that would change the digest.
		job.SentBytes = keptBytes(blueprint.Full)
		job.OwnDirs = []hostdirs.Plan{{Dir: hostdirs.Run, Layered: true}}
	} else {
		job.OwnDirs = hostdirs.Survey()
		if files.CapturePath != "" {
			job.SentBytes = keptBytes(files.Capture)
		}
	}
	site.ManyUsers = true
	err := launcher.Run(ctx, role, job, site, r, shellFiles...)
	return &r.outcome, err
}

// keptBytes is the most that a capture has of one packet.
func keptBytes(kind blueprint.Capture) int {
	if kind == blueprint.Headers {
		return 128
	}
	return math.MaxInt32
}
