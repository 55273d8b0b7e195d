package timeline

import (
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Lane does within a frame all that is not a device's to do. Clusters do not meet
// within a frame, so several lanes can each take some of them at once.
type Lane struct {
	*Loop
	network  Network
	forecast *blueprint.Forecast
	server   *node.Server
	schedule wire.Packet
}

// NewLane adds a lane, with a network and a source of its own. Without a source it leaves payloads out.
func (l *Loop) NewLane(network Network, source node.Source) *Lane {
	b := l.Blueprint
	l.lanes = append(l.lanes, &Lane{Loop: l, network: network, forecast: b.Forecast(), server: node.NewServer(&b.Rules, source)})
	return l.lanes[len(l.lanes)-1]
}

// Load readies the server for frame k, in which it sends the next block.
func (l *Lane) Load(k wire.Block) error {
	if k >= l.Blueprint.Frames {
		return nil
	}
	return l.server.Load(k + 1)
}

// Feed sends a device its chunks at the start of frame k.
func (l *Lane) Feed(now time.Duration, k wire.Block, m *crowd.Member) error {
	if !m.Served(k + 1) {
		return nil
	}
	if down := m.CutOff(k + 1); down != m.CutOff(k) {
		if err := l.network.SetLink(m, !down); err != nil {
			return err
		}
	}
	// The server goes by the cluster as it is now, or by the one that a device is about to enter.
	size := l.clusters[m.Cluster].size
	if m.Cluster == 0 {
		size = l.clusters[m.Entry].size + 1
	}
	for p := range l.server.Chunks(now, m.Device, l.forecast.Send(int(m.Link), size)) {
		if err := l.network.Serve(m, p); err != nil {
			return err
		}
	}
	return nil
}

// Hear gives a cluster's monitor a packet from its medium.
func (l *Loop) Hear(c wire.Cluster, p *wire.Packet) { l.clusters[c].monitor.Receive(p) }

// Open lets a cluster's monitor send its schedule or its seats for frame k.
func (l *Lane) Open(now time.Duration, k wire.Block, c wire.Cluster) error {
	if !l.clusters[c].monitor.Schedule(now, k, &l.schedule) {
		return nil
	}
	return l.network.Announce(c, &l.schedule)
}

// Leave removes those of a cluster whose last frame was the one before k.
func (l *Lane) Leave(k wire.Block, c wire.Cluster) error {
	return l.drop(c, l.network.Remove, func(m *crowd.Member) bool { return m.Last+1 == k })
}

// KillDue kills those of a cluster that are to die in frame k.
func (l *Lane) KillDue(k wire.Block, c wire.Cluster) error {
	return l.drop(c, l.network.Kill, func(m *crowd.Member) bool { return m.Killed > 0 && m.Killed == k })
}

func (l *Lane) drop(c wire.Cluster, end func(*crowd.Member) error, due func(*crowd.Member) bool) error {
	members := &l.clusters[c].members
	for i := len(*members) - 1; i >= 0; i-- {
		if m := (*members)[i]; due(m) {
			*members = slices.Delete(*members, i, i+1)
			if err := end(m); err != nil {
				return err
			}
		}
	}
	return nil
}
