package launcher

import (
	"bytes"
	"os"
)

const tooManyThreads = "there are too many processes and threads; raise `ulimit -u`, or the cgroup's pids.max"

// threadWatch passes on the standard error of harness and devices, up to the point
// where one dies for want of a thread. Limits that [Check] cannot see do that.
type threadWatch struct{ outOfThreads bool }

func (w *threadWatch) Write(text []byte) (int, error) {
	w.outOfThreads = w.outOfThreads || bytes.Contains(text, []byte("failed to create new OS thread")) ||
		bytes.Contains(text, []byte("pthread_create failed"))
	if !w.outOfThreads {
		_, _ = os.Stderr.Write(text) // A closed terminal must not end a run.
	}
	return len(text), nil
}
