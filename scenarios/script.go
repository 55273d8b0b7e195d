package scenarios

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// buildScript plays the events through, to number those who join and to refuse
// any event whose device is not there.
func (s *settings) buildScript(b *blueprint.Blueprint) error {
	events := slices.Clone(s.events)
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.frame, b.frame) })
	p := scriptChecker{
		Crowd: &b.Crowd, devices: highestAtStart(b),
		joined: map[int]int{}, gone: map[int]int{}, entered: map[int]int{}, at: map[int]int{},
	}
	last := 0
	for cluster := range wire.Cluster(b.Clusters) {
		last += b.SizeOf(cluster + 1)
		p.lastOf = append(p.lastOf, last)
	}
	for _, e := range events {
		built, err := p.play(e)
		if err != nil {
			return e.Locate("churn.events", err)
		}
		b.Events = append(b.Events, built)
	}
	dishonest := map[int]bool{}
	for _, entry := range s.behaviours {
		built, err := entry.build(b)
		if dishonest[entry.device] {
			err = fmt.Errorf("device %d already has a behaviour; give each device one", entry.device)
		}
		if err != nil {
			return entry.Locate("behaviours", err)
		}
		if entry.act == misreport {
			s.noteRounding(b, "behaviours", entry.by, built.Exaggerate)
		}
		dishonest[entry.device] = true
		b.Behaviours = append(b.Behaviours, built)
	}
	return nil
}

type scriptChecker struct {
	*blueprint.Crowd
	// lastOf has the highest number that each cluster starts with.
	lastOf []int
	// devices counts all that have been present so far.
	devices int
	// joined and gone hold the frame in which a device came and went.
	joined, gone map[int]int
	// entered is each cluster's net gain of devices, and at is where a device was last sent.
	entered, at map[int]int
}

func (p *scriptChecker) play(e event) (blueprint.Event, error) {
	device, cluster := e.subject, e.to
	if e.action == blueprint.Join {
		p.devices++
		device, cluster = p.devices, e.subject
		p.joined[device] = e.frame
	}
	switch {
	case cluster > p.Clusters:
		return blueprint.Event{}, fmt.Errorf("there is no cluster %d; they are numbered 1 to %d", cluster, p.Clusters)
	case device > p.devices:
		return blueprint.Event{},
			fmt.Errorf("there is no device %d in frame %d; by then they are numbered 1 to %d", device, e.frame, p.devices)
	case p.gone[device] > 0:
		return blueprint.Event{},
			fmt.Errorf("device %d goes in frame %d; name one that is still there", device, p.gone[device])
	case e.action == blueprint.Leave && e.frame <= max(p.joined[device], 1):
		return blueprint.Event{},
			fmt.Errorf("device %d would leave before its first frame; use frame %d or later", device, e.frame+1)
	}
	if e.action == blueprint.Leave || e.action == blueprint.Kill {
		p.gone[device] = e.frame
	}
	// After a shuffle nobody knows which cluster a device leaves, so only entries count.
	if e.action != blueprint.Join && e.action != blueprint.Outage && p.Mobility == blueprint.Still {
		p.entered[cmp.Or(p.at[device], sort.SearchInts(p.lastOf, device)+1)]--
	}
	if cluster > 0 {
		p.at[device] = cluster
		p.entered[cluster]++
		if p.SizeOf(wire.Cluster(cluster))+p.entered[cluster] > maxPerCluster {
			return blueprint.Event{},
				fmt.Errorf("cluster %d could grow past the limit of %d devices; use another", cluster, maxPerCluster)
		}
	}
	return blueprint.Event{
		Frame: wire.Block(e.frame), Action: e.action, Device: wire.Device(device),
		Cluster: wire.Cluster(cluster), Frames: wire.Block(e.frames),
	}, nil
}

func (entry behaviour) build(b *blueprint.Blueprint) (blueprint.Behaviour, error) {
	built := blueprint.Behaviour{
		Device: wire.Device(entry.device), Label: string(entry.act),
		Behaviour: node.Behaviour{
			FreeRide: entry.act == freeRide, Silent: entry.act == staySilent, NeverGivesUp: entry.act == neverGiveUp,
		},
	}
	if entry.act.takesAmount() {
		built.Label += " by " + formatNumber(entry.by)
	}
	if entry.act == hideChunks {
		built.Hide = int(entry.by)
	}
	if entry.act == claimChunks {
		built.Claim = int(entry.by)
	}
	if entry.act == misreport {
		var exact bool
		built.Exaggerate, exact = latticeSteps(b.Lattice, entry.by)
		if !exact {
			return built, fmt.Errorf("by: %s", offLattice(b.Lattice, entry.by))
		}
	}
	return built, nil
}
