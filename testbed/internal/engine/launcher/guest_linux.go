package launcher

import (
	"fmt"
	"io"
	"os"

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
