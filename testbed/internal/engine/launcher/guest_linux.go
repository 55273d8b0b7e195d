package launcher

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
)

// inGuest is the argument by which a harness knows that it is in a private kernel.
const inGuest = "--in-guest"

// startInGuest hands the files on by their paths, since a descriptor means nothing in another kernel.
func startInGuest(options guest.Options, role Role, job []byte, handed []*os.File, stderr io.Writer) (*child, error) {
	command := guest.Command{Args: []string{harnessName, inGuest}, Env: withRole(guest.Environment(), role), Input: job}
	for _, file := range handed {
		if file == nil {
			continue
		}
		path, err := os.Readlink(fmt.Sprint("/proc/self/fd/", file.Fd()))
		if err != nil {
			return nil, err
		}
		command.Files = append(command.Files, path)
	}
	g, err := guest.Start(options, command, stderr)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return &child{status: g.Outputs[0], output: g.Outputs[1], stop: g.Stop, kill: g.Kill, wait: g.Wait}, nil
}

// adaptToGuest makes a harness in a private kernel punctual and cheap. Each system call is costly there.
func adaptToGuest() {
	if !slices.Contains(os.Args, inGuest) {
		return
	}
	// The runtime's monitor is about to fall silent. It will then no longer free the slot of a goroutine that
	// waits in a system call, so there must be spare ones.
	runtime.GOMAXPROCS(6)
	guest.TakePriority(guest.HarnessPriority)
}
