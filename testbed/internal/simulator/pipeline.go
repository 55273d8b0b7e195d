package simulator

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/analysis"
	"github.com/d2dlab/d2dlab/node/wire"
)

// pipeline shows an observer its packets on another core, in batches and in order.
type pipeline struct {
	filling     *batch
	full, empty chan *batch
	done        chan struct{}
	err         error
}

type batch struct {
	packets      []wire.Packet
	coefficients []byte
	sightings    []sighting
	// err is the observer's, once it has seen the batch.
	err error
}

type sighting struct {
	tap    wire.Tap
	at     time.Duration
	packet int
}

// A batch is large enough to be worth waking a core for, and small enough for its cache.
const batchPackets, batches = 1024, 8

func newPipeline(observer *analysis.Analysis) *pipeline {
	p := &pipeline{filling: &batch{}, full: make(chan *batch, batches), empty: make(chan *batch, batches), done: make(chan struct{})}
	for range batches - 1 {
		p.empty <- &batch{}
	}
	go func() {
		defer close(p.done)
		for b := range p.full {
			// b may share a cache line with the batch that is being filled, so it is read once.
			packets := b.packets
			for _, s := range b.sightings {
				observer.Observe(s.tap, s.at, &packets[s.packet])
			}
			b.packets, b.coefficients, b.sightings, b.err = b.packets[:0], b.coefficients[:0], b.sightings[:0], observer.Err()
			p.empty <- b
		}
	}()
	return p
}

// show copies a packet, without turns or seats, which no observer reads.
func (p *pipeline) show(tap wire.Tap, at time.Duration, packet *wire.Packet) {
	if len(p.filling.packets) == batchPackets {
		p.full <- p.filling
		p.filling = <-p.empty
		p.err = p.filling.err
	}
	b := p.filling
	from := len(b.coefficients)
	b.packets, b.coefficients = append(b.packets, *packet), append(b.coefficients, packet.Coded.Coefficients...)
	kept := &b.packets[len(b.packets)-1]
	kept.Coded.Coefficients, kept.Turns, kept.Seated = b.coefficients[from:], nil, nil
	p.showAgain(tap, at, packet)
}

func (p *pipeline) showAgain(tap wire.Tap, at time.Duration, _ *wire.Packet) {
	p.filling.sightings = append(p.filling.sightings, sighting{tap, at, len(p.filling.packets) - 1})
}

// close returns once the observer has seen everything.
func (p *pipeline) close() {
	p.full <- p.filling
	close(p.full)
	<-p.done
}
