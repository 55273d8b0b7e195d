package advice

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

func scenario(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(name, overrides...)
	require.NoError(t, err)
	return s
}

func load(t *testing.T, name string, overrides ...string) *blueprint.Model {
	t.Helper()
	return scenario(t, name, overrides...).Model()
}

func toSettle(b *blueprint.Model) string { return ToSettle(b, b.Window()).Text }

func positions(t *testing.T, rows string) string {
	t.Helper()
	path := t.TempDir() + "/crowd.csv"
	require.NoError(t, os.WriteFile(path, []byte("time,id,x,y\n"+rows), 0o600))
	return "churn.trace=" + path
}

// couples come together from so far apart, and then stand for ten minutes.
func couples(t *testing.T, metres int) string {
	t.Helper()
	return positions(t, fmt.Sprintf("0,a,0,0\n600,a,0,0\n0,b,1,0\n600,b,1,0\n0,c,%d,0\n5,c,0,1\n600,c,0,1\n0,d,%d,0\n5,d,1,1\n600,d,1,1\n", metres, metres+1))
}

// tables has clusters of four on a square grid.
func tables(t *testing.T, side, spacing int) string {
	t.Helper()
	var rows []byte
	for id := range 4 * side * side {
		x, y := id/4%side*spacing+id%2, id/4/side*spacing+id/2%2
		rows = fmt.Appendf(rows, "0,%d,%d,%d\n9,%[1]d,%d,%d\n", id, x, y)
	}
	return positions(t, string(rows))
}

func TestNoBuiltInScenarioGetsAWarning(t *testing.T) {
	for _, name := range scenarios.Names() {
		assert.Empty(t, Warnings(scenario(t, name)), name)
	}
}

func TestAWarningComesJustWhereItMatters(t *testing.T) {
	const nothing = "^$"
	young := []string{"devices=0", "churn.stay=0.999", "churn.arrivals=4.8/min", "warmup=0"}
	for _, c := range []struct {
		scenario  string
		overrides []string
		want      string
	}{
		{"android", []string{couples(t, 33)}, `^clusters .* never merge .* about 97% and not 0%.* churn.clustering: merge$`},
		{"android", []string{couples(t, 33), "b2d.send=auto"}, `about 4.0\d chunks a frame and not 8;`},
		{"android", []string{couples(t, 29)}, nothing},
		{"android", []string{couples(t, 33), "churn.clustering=merge"}, nothing},
		{"android", []string{couples(t, 33), "b2d.send=12"}, nothing},
		{"android", []string{couples(t, 33), "frames=1"}, nothing},
		{"android", []string{couples(t, 33), "d2d.allocator=none"}, nothing},

		{"plaza", []string{"warmup=auto"}, `^99% of the recording`},
		{"plaza", []string{"warmup=50"}, nothing},
		{
			"android", []string{"warmup=100", "churn.events=[{frame: 100, kill: 1}]"}, `happen in the warm-up.* add 100 to them`,
		},
		{"android", []string{"warmup=100", "churn.events=[{frame: 1, join: 1}, {frame: 101, kill: 1}]"}, nothing},
		{
			"android", []string{"warmup=100", "frames=10", "churn.events=[{frame: 150, kill: 1}]"}, `never happen.* frames: 50 `,
		},

		{"festival", young, `steady size of 40 devices: about 9.9\d* are there.* warmup: auto$`},
		{"festival", append(young, "warmup=auto"), nothing},
		{"festival", append(young, "devices=5"), nothing},
		{
			"festival", []string{"devices=100", "churn.arrivals=4.8/min", "frames=50"},
			`steady size of 4 devices.* warmup: 1000$`,
		},
		{"festival", []string{"churn.stay=1", "warmup=0", "frames=50"}, `no steady size`},

		{
			"plaza", []string{"d2d={rate: 54mbit, range: 45m}", "churn.clustering=merge"},
			`reaches 51 m here.* 14 m.* d2d.radio.threshold: -65dBm$`,
		},
		{"plaza", []string{"d2d={rate: 24mbit, range: 45m}", "churn.clustering=merge"}, `d2d.radio.threshold: -74dBm$`},
		{
			"plaza", []string{"d2d={rate: 54mbit, range: 45m}", "churn.clustering=merge", "d2d.radio.threshold=-65dBm"}, nothing,
		},
		{"plaza", []string{"d2d={rate: 6mbit, range: 45m}", "churn.clustering=merge"}, nothing},
		{"android", []string{couples(t, 5), "d2d={rate: 54mbit, range: 10m}"}, nothing},

		{"churn", []string{"mechanism.entry_fee=auto", "d2d.loss=10%"}, `entry_fee: auto assumes that no broadcast is lost`},
		{"churn", []string{"mechanism.entry_fee=auto", "d2d.collision_window=20us", "d2d.allocator=seated"}, nothing},

		// A cluster makes 12.8 broadcasts of 2 ms, so 19 fit in a frame.
		{
			"android", []string{tables(t, 5, 4), "d2d.range=2m"},
			`would need up to 640ms of airtime in a frame of 500ms.* 0 to 14%.* d2d.loss`,
		},
		{"android", []string{tables(t, 4, 4), "d2d.range=2m"}, nothing},
		{"android", []string{tables(t, 5, 40), "d2d.range=2m"}, nothing},
		{"android", []string{tables(t, 5, 4), "d2d.range=2m", "d2d.loss=10%"}, nothing},
	} {
		assert.Regexp(t, c.want, strings.Join(Warnings(scenario(t, c.scenario, c.overrides...)), "\n"), c.overrides)
	}
}

func TestOnlyACrowdWithALongRunIsToldToWarmUp(t *testing.T) {
	assert.Equal(t, "For the long run, set warmup: auto.", toSettle(load(t, "android")))
	assert.Empty(t, toSettle(load(t, "android", "warmup=auto")))
	assert.Contains(t, toSettle(load(t, "demo", "churn.events=[{frame: 9, kill: 1}]")),
		"warmup: 500, and put the events that many frames later")
	for _, b := range []*blueprint.Model{
		load(t, "plaza"), load(t, "plaza", "warmup=auto"), load(t, "android", "churn.stay=1"),
	} {
		assert.NotEmpty(t, toSettle(b))
		assert.NotContains(t, toSettle(b), "warmup")
	}
}

func TestIntervalsOverSeedsHoldForOneRecording(t *testing.T) {
	assert.Empty(t, OnSeeds(load(t, "festival")))
	assert.Contains(t, OnSeeds(load(t, "plaza"))[0], "recorded crowd")
	assert.Contains(t, OnSeeds(load(t, "commute"))[0], "recorded links")
}

func TestAGainAboveThatOfEveryGroupIsExplained(t *testing.T) {
	groups := []results.Group{{SharingGain: new(0.0)}, {SharingGain: nil}}
	assert.Len(t, OnGroups(&results.Summary{SharingGain: new(0.1), Groups: groups}), 1)
	assert.Empty(t, OnGroups(&results.Summary{SharingGain: new(0.01), Groups: groups}))
}
