package analysis

import "github.com/d2dlab/d2dlab/node/wire"

// Split makes an observer for one goroutine of a simulation. Several can watch one frame
// at once, each its own clusters. [Analysis.EndFrame] must then follow every frame, from frame 0.
func (a *Analysis) Split() *Observer {
	a.frame(1)
	a.observers = append(a.observers, &Observer{Analysis: a, checks: &checks{b2d: make([]passage, len(a.b.Links))}, split: true})
	return a.observers[len(a.observers)-1]
}

// EndFrame settles the frame before k, whose outcomes have now been told, and opens those that the
// next one's packets are about. In the background, settling overlaps with the playing of that.
func (a *Analysis) EndFrame(k wire.Block, inBackground bool) error {
	a.awaitSettling()
	a.frame(k + 2)
	if !inBackground || k < 2 || a.gap || a.err != nil {
		a.closeThrough(max(k, 1) - 1)
	} else if f := a.takeOldest(); f != nil {
		settled := make(chan error)
		go func(k wire.Block) { settled <- a.settle(f, k) }(a.done)
		a.settling = func() { a.dispose(f, <-settled) }
	}
	return a.err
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
			all.b2d[i] = passage{all.b2d[i].sent + p.sent, all.b2d[i].arrived + p.arrived, all.b2d[i].late + p.late}
		}
	}
	a.observers = nil
}
