//go:build linux

package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

// cutOff has a weak device in a cluster of its own, which the mean over 41 devices hides.
var cutOff = []string{
	"android", "--frames", "60", "--set", "devices=[4,4,4,4,4,4,4,4,4,4,1]", "--set", "b2d.send=5",
	"--set", "groups=[{name: edge, devices: [41], b2d: {send: 13}}]", "--out", "out",
}

// weakDelivery is the mean and the interval over two seeds, from the weak device's own row of devices.csv.
func weakDelivery(t *testing.T, override string) (mean, ci95 float64) {
	t.Helper()
	var delivered [2]float64
	for i := range delivered {
		j := d2dlab(t, append([]string{"sim", "--set", override, "--seed", fmt.Sprint(i + 1)}, cutOff...)...).exits(0)
		delivered[i] = testkit.Find(t, testkit.ReadCSV(t, j.Dir+"/out/devices.csv"), "device", "41").Number("delivery_ratio")
	}
	require.NotEqual(t, delivered[0], delivered[1])
	const studentsT = 12.7062
	return (delivered[0] + delivered[1]) / 2, studentsT * math.Abs(delivered[0]-delivered[1]) / 2
}

func TestASweepGivesEachGroupItsOwnFigures(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, append([]string{"sweep", "--seeds", "2", "--vary", "groups.edge.b2d.send=9,13"}, cutOff...)...).exits(0)
	mean, ci95 := weakDelivery(t, "d2d.allocator=backoff")
	point := testkit.ReadCSV(t, j.Dir+"/out/points.csv")[1]
	assert.InDelta(t, mean, point.Number("groups.edge.delivery_ratio"), 1e-9)
	assert.InDelta(t, ci95, point.Number("groups.edge.delivery_ratio_ci95"), 1e-4)
	assert.Greater(t, testkit.ReadCSV(t, j.Dir+"/out/sweep.csv")[0].Number("groups.others.sharing_gain"), 0.6)
	assert.Contains(t, verdict(j), "the mean meets it, but a group does not")
	assert.FileExists(t, j.Dir+"/out/plots/groups-edge-delivery-ratio.svg")

	d2dlab(t, "report", j.Dir+"/out", "--x", "groups.edge.delivery_ratio", "--y", "groups.others.sharing_gain").exits(0)
	assert.FileExists(t, j.Dir+"/out/plots/groups-others-sharing-gain-by-groups-edge-delivery-ratio.svg")
}

func TestAComparisonGivesEachGroupItsOwnFigures(t *testing.T) {
	t.Parallel()
	j := d2dlab(t, append([]string{"compare", "--seeds", "2", "--allocators", "slack"}, cutOff...)...).exits(0)
	mean, ci95 := weakDelivery(t, "d2d.allocator=slack")
	row := testkit.Find(t, testkit.ReadCSV(t, j.Dir+"/out/compare.csv"), "allocator", "slack")
	assert.InDelta(t, mean, row.Number("groups.edge.delivery_ratio"), 1e-9)
	assert.InDelta(t, ci95, row.Number("groups.edge.delivery_ratio_ci95"), 1e-4)
	assert.Regexp(t, `\n  edge +slack +\d`, j.stdout.String())
	assert.FileExists(t, j.Dir+"/out/plots/group-delivery.svg")
}
