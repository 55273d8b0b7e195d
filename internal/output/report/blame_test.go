package report_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/testbed"
)

// blamed lists the devices that a report says suffered most, one for each event that has one.
func blamed(t *testing.T, scenario string, overrides ...string) (devices []string) {
	t.Helper()
	dir := t.TempDir()
	_, err := testbed.Simulate(t.Context(), load(t, scenario, overrides...), testbed.Options{Dir: dir, OmitFrames: true})
	require.NoError(t, err)
	page := string(testkit.ReadFile(t, dir+"/report.html"))
	require.Contains(t, page, "Without this event")
	for _, found := range regexp.MustCompile(`Device (\d+) suffered most`).FindAllStringSubmatch(page, -1) {
		devices = append(devices, found[1])
	}
	return devices
}

var onTheTrain = []string{"clusters=2", "frames=400", "churn.stay=1", "b2d.trace=builtin:train", "b2d.loss=10%"}

func TestATunnelAfterAHarmlessEventIsNotBlamedOnIt(t *testing.T) {
	t.Parallel()
	for seed := range 5 {
		assert.Empty(t, blamed(t, "android",
			append(onTheTrain, "churn.events=[{frame: 200, join: 2}]", fmt.Sprint("seed=", seed))...), seed)
	}
}

func TestAnEventThatOnlyStirsTheDrawsHarmsNobody(t *testing.T) {
	t.Parallel()
	const join = "churn.events=[{frame: 150, join: 2}]"
	assert.Empty(t, blamed(t, "commute", "frames=300", join))
	assert.Empty(t, blamed(t, "demo", "warmup=100", "frames=200", "d2d.loss=10%", "d2d.slots=16", join))
	assert.Empty(t, blamed(t, "festival", "warmup=0", "frames=300", "b2d.send=4", join))
}

func TestHarmIsFoundWhereTheEventDidIt(t *testing.T) {
	t.Parallel()
	assert.Equal(t, []string{"5"},
		blamed(t, "android", append(onTheTrain, "seed=9", "churn.events=[{frame: 200, kill: 8}]")...))
	assert.Equal(t, []string{"4"},
		blamed(t, "android", "frames=200", "clusters=2", "devices=[4,0]", "churn.events=[{frame: 100, move: 4, to: 2}]"))
	assert.Equal(t, []string{"2"}, blamed(t, "churn", "frames=200", "churn.events=[{frame: 100, outage: 2, frames: 5}]"))
	assert.Len(t, blamed(t, "plaza", "churn.events=[{frame: 100, outage: 3, frames: 60}]"), 1)
}

func TestAMoveWithinAClusterHarmsNobodyAndAShortOutageDoes(t *testing.T) {
	t.Parallel()
	assert.Empty(t, blamed(t, "android", "churn.events=[{frame: 500, move: 1, to: 1}, {frame: 502, move: 2, to: 1}]"))
	assert.Empty(t, blamed(t, "android", "churn.events=[{frame: 1, move: 1, to: 1}]"))
	assert.Len(t, blamed(t, "android", "churn.events=[{frame: 100, outage: 1, frames: 12}]"), 1)
}
