package run

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/simulator"
)

// features are those that a conclusion must survive. Each is tried on top of every case.
var features = map[string][]string{
	"nothing":        nil,
	"groups":         {"groups=[{name: edge, share: 25%, b2d: {loss: 30%}}]"},
	"recorded links": {"b2d.trace=builtin:bus"},
	"arrivals":       {"churn.arrivals=0.4/s", "churn.stay=0.975", "stream.frame=1s", "clusters=4"},
	"movement": {
		"churn.trace=builtin:plaza", "churn.trace_start=60s", "churn.clustering=regroup", "d2d.range=40m", "clusters=1",
	},
	"D2D loss":  {"d2d.loss=3%"},
	"a warm-up": {"warmup=60"},
}

func load(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(name, overrides...)
	require.NoError(t, err)
	return s
}

func changed(t *testing.T, s *scenarios.Scenario, overrides ...string) *scenarios.Scenario {
	t.Helper()
	require.NotEmpty(t, overrides)
	s, err := s.With(overrides...)
	require.NoError(t, err)
	return s
}

func simulate(t *testing.T, s *scenarios.Scenario) *results.Summary {
	t.Helper()
	summary, err := Sim.Play(t.Context(), s, Options{Unpriced: true})
	require.NoError(t, err)
	return summary
}

func advisedOnAMiss(t *testing.T, s *scenarios.Scenario) (*results.Summary, advice.Advice) {
	t.Helper()
	m, err := begin(Sim, s, Options{Unpriced: true})
	require.NoError(t, err)
	require.NoError(t, simulator.Simulate(t.Context(), m.run, m.analysis, 1))
	found, err := m.analysis.Finish()
	require.NoError(t, err)
	return found.Summary, advice.OnMiss(s, found.Summary, found.ShortOfSlots)
}

func TestTheAdviceOnAMissedTargetHelps(t *testing.T) {
	for want, fault := range map[string][]string{
		"too few slots":     {"d2d.slots=5", "d2d.allocator=central"},
		"did not reach":     {"d2d.loss=35%", "d2d.allocator=central", "d2d.slots=12"},
		"collided":          {"d2d.collision_window=1500us", "d2d.slots=12", "stream.frame=4s"},
		"wasted slots":      {"d2d.allocator=random", "d2d.slots=7"},
		"nothing is shared": {"d2d.allocator=none"},
	} {
		for feature, overrides := range features {
			t.Run(want+" with "+feature, func(t *testing.T) {
				t.Parallel()
				s := load(t, "android", slices.Concat([]string{"clusters=2", "frames=120", "b2d.send=6", "churn.stay=1"},
					overrides, fault)...)
				before, given := advisedOnAMiss(t, s)
				if feature == "nothing" {
					assert.Contains(t, given.Text, want)
				}
				if strings.Contains(given.Text, "d2dlab plan") {
					// Small clusters can be the larger trouble, and more chunks are then what plan tries.
					given.Settings = []string{"b2d.send=12"}
				}
				if strings.Contains(given.Text, "slack never collides") {
					// The longer frames bring as many arrivals each as before.
					given.Settings = []string{"stream.frame=60s", "churn.arrivals=96/h", "d2d.allocator=slack"}
				}
				after := simulate(t, changed(t, s, given.Settings...))
				assert.Less(t, 1-after.DeliveryRatio, 0.8*(1-before.DeliveryRatio), given.Text)
			})
		}
	}
}

func TestWarmingUpAsAdvisedSettlesARun(t *testing.T) {
	for feature, overrides := range features {
		s := load(t, "android", append([]string{"frames=30", "churn.stay=0.97"}, overrides...)...)
		before := simulate(t, s)
		require.False(t, *before.Settled, feature)
		if feature == "movement" {
			assert.Empty(t, advice.ToSettle(s.Model(), s.Model().Window()).Settings)
			continue
		}
		after := simulate(t, changed(t, s, advice.ToSettle(s.Model(), s.Model().Window()).Settings...))
		assert.True(t, *after.Settled, feature)
		assert.Empty(t, after.ToSettle+strings.Join(after.Warnings, ""), feature)
	}
}

func TestTheChangeThatAWarningNamesMendsTheFigure(t *testing.T) {
	crowd := func(rows string) string {
		path := t.TempDir() + "/crowd.csv"
		require.NoError(t, os.WriteFile(path, []byte("time,id,x,y\n"+rows), 0o600))
		return "churn.trace=" + path
	}
	couples := crowd("0,a,0,0\n600,a,0,0\n0,b,1,0\n600,b,1,0\n0,c,33,0\n5,c,0,1\n600,c,0,1\n0,d,34,0\n5,d,1,1\n600,d,1,1\n")
	farApart := crowd("0,a,0,0\n60,a,0,0\n0,b,45,0\n60,b,45,0\n")
	delivery := func(s *results.Summary) float64 { return s.DeliveryRatio }
	savings := func(s *results.Summary) float64 { return s.B2DSavings }
	for name, c := range map[string]struct {
		scenario      *scenarios.Scenario
		figure        func(*results.Summary) float64
		before, after float64
	}{
		"couples who would merge":            {load(t, "android", couples), delivery, 0, 0.97},
		"a warm-up that takes the recording": {load(t, "plaza", "warmup=auto"), savings, -0.43, 0.27},
		"a crowd that is still growing": {load(t, "festival", "devices=0",
			"churn={stay: 0.999, arrivals: 4.8/min}", "warmup=0"), savings, 0.05, 0.64},
		"a rate that would not reach": {load(t, "android", farApart, "b2d={send: 6, loss: 0}",
			"d2d={rate: 54mbit, range: 50m}"), delivery, 1, 0},
	} {
		before := simulate(t, c.scenario)
		require.Len(t, before.Warnings, 1, name)
		var settings []string
		for _, doubt := range advice.Doubts(c.scenario.Model()) {
			settings = append(settings, doubt.Settings...)
		}
		if settings == nil {
			// The reader of the scenario gives that warning.
			settings = []string{"d2d.radio.threshold=-65dBm"}
			assert.Contains(t, before.Warnings[0], "-65dBm")
		}
		after := simulate(t, changed(t, c.scenario, settings...))
		assert.InDelta(t, c.before, c.figure(before), 0.02, name)
		assert.InDelta(t, c.after, c.figure(after), 0.04, name)
		assert.Empty(t, after.Warnings, name)
	}
}
