package crowd_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

type clusters map[wire.Cluster][]*crowd.Member

func play(t testing.TB, each func(*blueprint.Blueprint, wire.Block, clusters), overrides ...string) {
	t.Helper()
	b := blueprintOf(t, overrides...)
	roster := crowd.NewRoster(&b.Crowd, blueprint.Intervention{})
	placement := crowd.NewPlacement(roster)
	for k := wire.Block(1); k <= b.Frames; k++ {
		roster.Admit(k)
		placement.Place(k)
		in := clusters{}
		for _, m := range roster.Present() {
			if m.In(k) {
				in[m.Cluster] = append(in[m.Cluster], m)
			}
		}
		each(b, k, in)
		roster.Retire(k - 1)
	}
}

func traceOf(t testing.TB, text []byte) string {
	t.Helper()
	path := t.TempDir() + "/trace"
	require.NoError(t, os.WriteFile(path, text, 0o600))
	return "churn.trace=" + path
}

func TestClustersAreMutualNeighboursAndNobodyIsLeftOutNeedlessly(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for round := range 60 {
		rule := []string{"keep", "merge", "regroup"}[round%3]
		var text []byte
		var near func(k wire.Block, m, n int) bool
		if round%2 == 0 {
			// Each second is a frame, and has a row for everyone who is there.
			at := map[[2]int][2]float64{}
			for id := range 30 {
				x, y, from := 200*r.Float64()-100, 60*r.Float64(), r.IntN(2)*r.IntN(20)*min(id, 1)
				for second := from; second < from+5+r.IntN(2)*30; second++ {
					x, y = x+8*r.NormFloat64(), y+8*r.NormFloat64()
					at[[2]int{second, id}], text = [2]float64{x, y}, fmt.Appendln(text, second, id, x, y)
				}
			}
			near = func(k wire.Block, m, n int) bool {
				p, q := at[[2]int{int(k - 1), m}], at[[2]int{int(k - 1), n}]
				return math.Hypot(p[0]-q[0], p[1]-q[1]) <= 30
			}
		} else {
			met := map[[3]int]bool{}
			for row := range 1500 {
				second, m, n := row/50, r.IntN(12), r.IntN(12)
				met[[3]int{second, m, n}], text = true, fmt.Appendln(text, second+1, m, n)
			}
			near = func(k wire.Block, m, n int) bool {
				return met[[3]int{int(k - 1), m, n}] || met[[3]int{int(k - 1), n, m}]
			}
		}
		most, largest := 2+round%5, 0
		play(t, func(b *blueprint.Blueprint, k wire.Block, in clusters) {
			fits := func(m *crowd.Member, others []*crowd.Member) bool {
				id := func(m *crowd.Member) (n int) {
					_, err := fmt.Sscan(b.Movement.Trace.People[m.Person].ID, &n)
					require.NoError(t, err)
					return n
				}
				return !slices.ContainsFunc(others, func(n *crowd.Member) bool { return n != m && !near(k, id(m), id(n)) })
			}
			for number, members := range in {
				require.True(t, number >= 1 && int(number) <= b.Clusters && len(members) <= most)
				largest = max(largest, len(members))
				for _, m := range members {
					require.True(t, fits(m, members))
				}
				for other, others := range in {
					mergeable := other != number && len(members)+len(others) <= most &&
						!slices.ContainsFunc(members, func(m *crowd.Member) bool { return !fits(m, others) })
					require.False(t, mergeable && (len(members) == 1 || rule != "keep"), rule)
				}
			}
		}, traceOf(t, text), "stream.frame=1s", fmt.Sprint("devices=", most), "churn.clustering="+rule)
		assert.GreaterOrEqual(t, largest, min(most, 3))
	}
}

func TestTheLatestToJoinIsTheFirstToLeave(t *testing.T) {
	// a and c drift apart, and each stays near b.
	trace := traceOf(t, []byte("0 b 0 0\n9 b 0 0\n1 c 10 0\n2 c 10 0\n3 c 20 0\n9 c 20 0\n2 a -15 0\n9 a -15 0\n"))
	var sizes []int
	play(t, func(_ *blueprint.Blueprint, k wire.Block, in clusters) {
		for _, members := range in {
			if members[0].Device == 1 {
				sizes = append(sizes, len(members))
				assert.True(t, k == 1 || members[1].Device == 2, "c stays")
			}
		}
	}, trace, "stream.frame=1s", "frames=5")
	assert.Equal(t, []int{1, 2, 3, 2, 2}, sizes)
}

func TestArrivalsMakeACrowdOfRateTimesLifetimeInBoundedRoom(t *testing.T) {
	const frames = 40_000
	var rows, first, edge, most, slots float64
	play(t, func(b *blueprint.Blueprint, _ wire.Block, in clusters) {
		present := 0.0
		for _, members := range in {
			for _, m := range members {
				present, edge, slots = present+1, edge+float64(m.Link), max(slots, float64(m.Slot))
			}
		}
		rows, first, most = rows+present, first+float64(len(in[1])), max(most, present)
		require.Less(t, slots, float64(b.Census.Peak))
	}, fmt.Sprint("frames=",
		frames), "clusters=4", "devices=0", "churn={arrivals: 4/s, stay: 0.95}", "groups=[{name: edge, share: 30%}]")
	assert.InDelta(t, 4*0.5/(1-0.95), rows/frames, 0.8)
	assert.InDelta(t, 0.25, first/rows, 0.01)
	assert.InDelta(t, 0.3, edge/rows, 0.01)
	assert.Greater(t, most, 55., "a Poisson crowd of 40 swings widely")
}

func BenchmarkPlacingWalkers(b *testing.B) {
	for _, walkers := range []int{1000, 10_000} {
		r, side := rand.New(rand.NewPCG(1, 1)), 15*math.Sqrt(float64(walkers))
		var text []byte
		for id := range walkers {
			x, y := side*r.Float64(), side*r.Float64()
			text = fmt.Appendln(fmt.Appendln(text, 0, id, x, y), 50, id, x+50*r.NormFloat64(), y+50*r.NormFloat64())
		}
		trace := traceOf(b, text)
		b.Run(fmt.Sprint(walkers), func(b *testing.B) {
			for b.Loop() {
				play(b, func(*blueprint.Blueprint, wire.Block, clusters) {}, trace)
			}
		})
	}
}
