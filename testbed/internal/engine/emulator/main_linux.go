package emulator

import (
	"context"
	"errors"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/external"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
)

func init() { launcher.TakeOver(role, hasAllocator, serve) }

// hasAllocator is false while the devices would need one that a user's code has not registered yet.
func hasAllocator(job *Job) bool {
	_, known := registry.Lookup(job.Run.Allocator)
	return known || !job.InProcess || job.AllocatorCommand != ""
}

// serve is the harness's main function.
func serve(ctx context.Context, job *Job, parent launcher.Harness) error {
	// Where huge pages are always on, each device would hold five times its memory. Devices inherit this.
	_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0)
	pipes.Deepen(parent.Output)
	b := job.Run
	session, err := external.Open(ctx, b.Allocator, job.AllocatorCommand, external.FirstView(&b.Rules))
	if err != nil {
		return err
	}
	defer func() { parent.Warn(session.Close()...) }()
	h, err := newHarness(ctx, job, parent)
	if err != nil {
		return err
	}
	h.session = session
	defer func() { parent.Warn(h.workers[0].clock.warnings()...) }()
	if err := h.populate(ctx); err != nil {
		return err
	}
	if err := parent.Ready(h.ready); err != nil {
		return err
	}
	if job.InProcess {
		go h.watchSteps(parent.Exit)
	}
	// What was captured is kept, however the run ends.
	return errors.Join(h.play(ctx), h.endFrame(), h.recorder.close())
}
