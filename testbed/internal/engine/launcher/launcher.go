// Package launcher gives `run` and `exec` a machine of their own.
//
// [Run] starts the program again in private network, mount and PID namespaces, and a user namespace
// if need be. That process, the harness, does a job and sends back its output. It is the first of
// its PID namespace, so when it ends, or its parent does, the kernel removes everything.
// For the virtual clock it starts the same harness in a private kernel.
package launcher

import (
	"io"
	"os"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
)

// Role says which kind of job a harness is started for.
type Role string

// MaxDevices is the most that a run takes: each is a process with a few threads.
const MaxDevices = 4096

// Site is what a job asks of the machine.
type Site struct {
	// Devices is the most at once. Each has processes of its own, unless they are all InProcess.
	Devices   int
	InProcess bool
	// ManyUsers asks for other users than root, which an ordinary user only gets from the machine's subordinate ids.
	ManyUsers bool
	// Guest has the harness start in a private kernel, unless it is nil.
	Guest *guest.Options
}

// Environment is what the programs at the site inherit.
func (s Site) Environment() []string {
	if s.Guest != nil {
		return guest.Environment()
	}
	return os.Environ()
}

// Limit is one bound on the devices that a run can have at once.
type Limit struct {
	// Sure is how many devices will certainly fit. A run with more than Most is refused, and one in between is tried.
	Sure, Most int
	// Resource is what runs out, and Fix how to get enough of it.
	Resource, Fix string
	// OfProcesses means that the limit does not apply to devices that share the harness's process.
	OfProcesses bool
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
	// Output reads what the harness sends, to its end. It is called once, after Ready.
	Output(io.Reader) error
	// Warn takes the harness's warnings, after Output has returned.
	Warn(warnings ...string)
}
