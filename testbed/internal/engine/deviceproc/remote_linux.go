package deviceproc

import (
	"encoding/json"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/node"
)

// remoteAllocator is an allocator that asks the harness.
type remoteAllocator struct{ *process }

func (r remoteAllocator) Backoff(v node.View) (time.Duration, bool) {
	answer, err := r.ask(&v)
	if err != nil {
		exit(err)
	}
	return answer.Time, answer.Verb == Wait
}

func (r remoteAllocator) ask(v *node.View) (Command, error) {
	// A device plans its next broadcast as soon as it has made one, which must not wait for the answer.
	if err := r.flush(); err != nil {
		return Command{}, err
	}
	question, err := json.Marshal(v)
	if err != nil {
		return Command{}, err
	}
	if _, err := rawIO(unix.SYS_WRITE, controlFD, append([]byte{asks}, question...)); err != nil {
		return Command{}, err
	}
	for {
		command, err := r.command()
		if err != nil || command.Verb != Ping {
			return command, err
		}
		if err := r.reply(); err != nil {
			return Command{}, err
		}
	}
}
