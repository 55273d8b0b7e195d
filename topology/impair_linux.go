package topology

import (
	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/relay"
)

// direction is what impairs the frames that go one way: a netem, or a port of the relay.
type direction struct {
	// netem is nil if the kernel does nothing to them.
	netem *netem
	port  relay.Port
}

// Impair replaces what the link does to frames. Those in flight are lost.
func (l *Link) Impair(i Impairment) error {
	return l.change("impairing", func() error { return l.impair(i) })
}

func (l *Link) impair(i Impairment) error {
	if err := i.check(); err != nil {
		return err
	}
	if l.network.relay != nil {
		l.toHost.port = newPort(i.model(), draw.Seed(l.config.Seed),
			func(frame []byte) error { return l.network.relay.watcher.tap.Send(l, frame) })
		return nil
	}
	return l.replaceNetem(i.model())
}

func (l *Link) impairBack() error {
	back := l.config.Back
	if err := back.check(); err != nil {
		return err
	}
	if l.network.relay != nil {
		l.fromHost.port = newPort(back.model(), draw.Seed(l.backSeed()),
			func(frame []byte) error { return l.network.relay.route(l, frame) })
		return nil
	}
	return l.addBackNetem(back.model())
}

// Drops counts the frames that the link has lost on the way to its host since it was last impaired, modulo 2³².
func (l *Link) Drops() (drops uint32, err error) {
	err = l.change("counting the drops of", func() error {
		drops = l.toHost.port.Lost + l.toHost.port.Overflows
		if l.toHost.netem == nil {
			return nil
		}
		stats, err := l.toHost.netem.statistics(netemHandle)
		drops = stats.drops
		return err
	})
	return drops, err
}

// Queues looks at both directions of the link.
func (l *Link) Queues() (toHost, fromHost Queue, err error) {
	err = l.change("looking at the queues of",
		func() (err error) { toHost, err = l.toHost.queue(); return err },
		func() (err error) { fromHost, err = l.fromHost.queue(); return err })
	return toHost, fromHost, err
}

func (d *direction) queue() (Queue, error) {
	if d.netem != nil {
		return d.netem.queue()
	}
	q := Queue{Overflows: d.port.Overflows, Wait: d.port.Waited}
	d.port.Waited = 0
	return q, nil
}
