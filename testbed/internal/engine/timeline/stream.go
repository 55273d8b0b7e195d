package timeline

import (
	"time"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// StreamNetwork also carries the packets of the server and the monitors.
type StreamNetwork interface {
	Network
	// Serve may hold packets back until Flush.
	Serve(to *crowd.Member, p *wire.Packet) error
	Flush(now time.Duration) error
	Announce(cluster wire.Cluster, p *wire.Packet) error
}

// Stream is d2dlab's own workload: a server that sends each block a frame ahead, and a monitor in each cluster.
type Stream struct {
	loop     *Loop
	monitors []*node.Monitor
}

// NewStream makes the monitors. The stream does nothing until [Stream.AddLane] has been called.
func NewStream(loop *Loop) *Stream {
	s, station := &Stream{loop: loop}, crowd.NewStation(loop.Run.Model)
	loop.beforeFrame = func(k wire.Block) {
		if k < loop.LastFrame() {
			station.Deal(k+1, loop.Roster.Present())
		}
	}
	for range loop.clusters {
		s.monitors = append(s.monitors, node.NewMonitor(&loop.Run.Rules, loop.Run.Order))
	}
	return s
}

// Hear gives a cluster's monitor a packet from its medium.
func (s *Stream) Hear(c wire.Cluster, p *wire.Packet) { s.monitors[c].Receive(p) }

// AddLane gives the loop a lane with a server of its own. If source is nil, the chunks have no payload.
func (s *Stream) AddLane(network StreamNetwork, clock Clock, source node.Source) {
	b := s.loop.Run
	sender := &sender{
		loop: s.loop, monitors: s.monitors, network: network, server: node.NewServer(&b.Rules, source),
	}
	s.loop.AddLane(network, clock,
		Workload{Begin: sender.load, Cues: []Cue{{Serve, 0, sender.serve}, {Announce, b.Announce(0), sender.announce}}})
}

// sender is one lane's part of a stream.
type sender struct {
	loop     *Loop
	monitors []*node.Monitor
	network  StreamNetwork
	server   *node.Server
	schedule wire.Packet
}

// load readies the server for frame k, in which it sends the next block.
func (s *sender) load(k wire.Block) error {
	if k >= s.loop.LastFrame() {
		return nil
	}
	return s.server.Load(k + 1)
}

// serve sends each device its chunks.
func (s *sender) serve(at Moment) error {
	for _, m := range s.loop.Members(at.Cluster) {
		if !m.Served(at.K+1) || at.K >= s.loop.LastFrame() {
			continue
		}
		for p := range s.server.Deal(at.Now, m.Device, int(m.Portion.Before), int(m.Portion.Sent)) {
			if err := s.network.Serve(m, p); err != nil {
				return err
			}
		}
	}
	return s.network.Flush(at.Now)
}

// announce lets the monitor send its schedule or its seats.
func (s *sender) announce(at Moment) error {
	if !s.monitors[at.Cluster].Schedule(at.Now, at.K, &s.schedule) {
		return nil
	}
	return s.network.Announce(at.Cluster, &s.schedule)
}
