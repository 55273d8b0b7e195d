package analysis

import (
	"cmp"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/prefetch"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Split makes an observer for one goroutine of a simulation. Several can watch one frame
// at once, each its own clusters. [Analysis.EndFrame] must then follow every frame, from frame 0.
func (a *Analysis) Split() *Observer {
	// The frames of one batch are played while those of the last are settled.
	a.horizon = 2*a.batch() + 2
	a.frame(1)
	a.observers = append(a.observers, &Observer{
		Analysis: a,
		checks:   &checks{b2d: make([]linkCounts, len(a.b.Links))},
		split:    true,
	})
	return a.observers[len(a.observers)-1]
}

// Expect loads the evidence of some devices into the processor's cache, since their packets come next.
func (a *Observer) Expect(members []*crowd.Member) {
	a.expected = a.expected[:0]
	for _, coming := range members {
		m := a.roster.Find(coming.Device)
		for _, f := range a.open {
			if m != nil && m.In(f.number) {
				a.expected = append(a.expected, &f.devices[m.Slot])
			}
		}
	}
	for _, d := range a.expected {
		prefetch.Value(d)
	}
	for _, d := range a.expected {
		if len(d.b2d) == 0 {
			prefetch.Room(d.b2d)
		} else if len(d.d2d) == 0 {
			prefetch.Room(d.d2d)
			prefetch.Room(d.heard)
		}
	}
}

// batch is how many frames are worth waking another core for.
func (a *Analysis) batch() wire.Block {
	const rows, mostFrames = 1024, 64
	return wire.Block(min(max(rows/max(a.b.Census.Peak, 1), 1), mostFrames))
}

// EndFrame does nothing within a batch. After one, it settles the frames before k, whose outcomes have now been
// told, and opens those that the next batch's packets are about. With inBackground, the settling goes on
// while the next batch is played.
func (a *Analysis) EndFrame(k wire.Block, inBackground bool) error {
	over := k > a.b.Frames
	if k%a.batch() != 0 && !over {
		return nil
	}
	a.awaitSettling()
	a.frame(min(k+a.batch()+1, a.b.Frames))
	if !inBackground || over {
		a.closeThrough(max(k, 1) - 1)
		return a.err
	}
	var finished []*frame
	for a.done+1 < k && !a.gap && a.err == nil {
		if f := a.takeOldest(); f != nil {
			finished = append(finished, f)
		}
	}
	a.settleInBackground(finished)
	return a.err
}

func (a *Analysis) settleInBackground(frames []*frame) {
	settled := make(chan error, 1)
	go func() {
		var err error
		for _, f := range frames {
			err = cmp.Or(err, a.settle(f))
		}
		settled <- err
	}()
	a.settling = func() {
		a.err = cmp.Or(a.err, <-settled)
		for _, f := range frames {
			a.recycle(f)
		}
	}
}

func (a *Analysis) awaitSettling() {
	if a.settling != nil {
		a.settling()
		a.settling = nil
	}
}

// join takes over what the split observers have counted.
func (a *Analysis) join() {
	a.awaitSettling()
	all := &a.checks
	for _, o := range a.observers {
		c := o.checks
		all.damaged, all.uncounted, all.cutOff = all.damaged+c.damaged, all.uncounted+c.uncounted, all.cutOff+c.cutOff
		all.broadcasts, all.lateTimers = all.broadcasts+c.broadcasts, all.lateTimers+c.lateTimers
		for i, p := range c.b2d {
			all.b2d[i] = all.b2d[i].plus(p)
		}
	}
	a.observers = nil
}
