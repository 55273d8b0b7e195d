package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNoCheatBeatsHonestyUnderPivotThoughSomeDoWithoutTransfers(t *testing.T) {
	found := costOfCheating(5, "clusters=25", "frames=1000", "mechanism.rule=pivot")
	for cheat, e := range found {
		assert.Positive(t, e.net.Mean+e.net.CI95, cheat)
	}
	for _, cheat := range []string{"free-ride", "misreport-deficit, by: 5"} {
		assert.Negative(t, found[cheat].cost.Mean+found[cheat].cost.CI95, cheat)
	}
	assert.Positive(t, found["free-ride"].net.Mean-found["free-ride"].net.CI95)
}

func TestALargerCrowdComesCloserToTheMeanField(t *testing.T) {
	alone, _ := fromMeanField(1, 20000, t.TempDir())
	coded, large := fromMeanField(100, 3000, t.TempDir())
	assert.Less(t, coded.deficits, alone.deficits/4)
	assert.Less(t, large.deficits, 0.1)
	assert.InDelta(t, 0, coded.transfer, 0.04)
}
