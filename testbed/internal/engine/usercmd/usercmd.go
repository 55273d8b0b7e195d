// Package usercmd runs a user's commands on a scenario's network, on the real clock.
// It runs in the emulator's harness, as the first process of a PID namespace.
package usercmd

import (
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// Job is what to run. A host whose command is empty only answers as a kernel does.
type Job struct {
	Device, Server string
	// Environment is the user's, without what the harness adds for itself.
	Environment []string
	// LogDir takes the commands' output, and CapturePath the packets, unless they are empty.
	LogDir, CapturePath string
	Shell               *Shell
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
	// Deaf is set if the server's command had opened no port when the devices started.
	Deaf bool
}

// What can stop a command.
const (
	ByLeave = "leave"
	ByKill  = "kill"
	ByEnd   = "end"
)
