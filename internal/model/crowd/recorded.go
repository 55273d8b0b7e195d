package crowd

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// recorded is a crowd whose trace says who is there, and who is near whom.
type recorded struct{ b *blueprint.Crowd }

func (r recorded) list() (people []Member) {
	b, trace := r.b, r.b.Movement.Trace
	framesBefore := func(t movement.Tick) wire.Block {
		return wire.Block(sort.Search(int(b.Frames), func(i int) bool { return b.TickOf(wire.Block(i+1)) >= t }))
	}
	for n, p := range trace.People {
		m := Member{Role: node.Role{First: framesBefore(p.First) + 1, Last: framesBefore(p.Last + 1)}, Person: int32(n)}
		if trace.StayOn {
			m.Last = b.Frames
		}
		if m.First <= m.Last {
			people = append(people, m)
		}
	}
	slices.SortStableFunc(people, func(m, n Member) int { return cmp.Compare(m.First, n.First) })
	return people
}

func (recorded) arrive(*Roster, wire.Block) []*Member { return nil }

func (r recorded) newPlacement(roster *Roster) Placement {
	return newClustering(roster, r.b.Movement.Clustering)
}

func newClustering(r *Roster, rule blueprint.Clustering) *clustering {
	m := &r.b.Movement
	c := &clustering{b: r.b, roster: r, rule: rule, clusters: make([][]*Member, 1)}
	if m.Trace.HasPositions() {
		c.neighbourhood = &grid{Movement: m, cells: map[[2]int64][]*Member{}}
	} else {
		c.neighbourhood = &contacts{
			trace: m.Trace, members: make([]*Member, len(m.Trace.People)), with: make([][]int32, len(m.Trace.People)),
		}
	}
	return c
}

func (r recorded) person(m *Member) *movement.Person { return &r.b.Movement.Trace.People[m.Person] }

func (r recorded) survey(_ *Roster, c *blueprint.Census) float64 {
	c.Typical, c.Largest, c.Mixes = r.b.PerCluster, r.b.PerCluster, true
	c.Lifetime, c.ShareInWarmup = c.MeanStay, r.shareInWarmup()
	return 0
}

// shareInWarmup is how much of the crowd passes before measuring begins, from churn.trace_start on.
// It goes by the time of the recording or by that of its people, whichever gives more.
func (r recorded) shareInWarmup() float64 {
	b, trace := r.b, r.b.Movement.Trace
	if b.Warmup == 0 || trace.End <= b.TickOf(1) {
		return 0
	}
	start, measuredFrom := b.TickOf(1), b.TickOf(b.Warmup+1)
	var passed, all float64
	for _, p := range trace.People {
		from, until := max(p.First, start), p.Last
		if trace.StayOn {
			until = trace.End
		}
		passed += float64(max(min(until, measuredFrom)-from, 0))
		all += float64(max(until-from, 0))
	}
	return min(max(passed/max(all, 1), float64(measuredFrom-start)/float64(trace.End-start)), 1)
}

// Rehearse steps a recorded crowd through its measured frames without sending packets. It yields the members of each
// cluster, and for how many frames they stay so. Some clusters are empty. The lists are valid until the next frame.
func Rehearse(b *blueprint.Crowd, rule blueprint.Clustering) iter.Seq2[[][]*Member, wire.Block] {
	return func(yield func([][]*Member, wire.Block) bool) {
		roster := NewRoster(b, blueprint.Intervention{})
		clustering := newClustering(roster, rule)
		for k := wire.Block(1); k <= b.Frames; k++ {
			roster.Admit(k)
			clustering.Place(k)
			roster.Retire(k - 1)
			if b.TickOf(k) > b.Movement.Trace.End {
				// Nobody moves after the recording.
				yield(clustering.clusters, b.Frames-max(k-1, b.Warmup))
				return
			}
			if k > b.Warmup && !yield(clustering.clusters, 1) {
				return
			}
		}
	}
}
