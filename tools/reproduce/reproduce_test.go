package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestALargerCrowdComesCloserToTheMeanField(t *testing.T) {
	alone, _ := fromMeanField(1, 10000, t.TempDir())
	coded, large := fromMeanField(40, 3000, t.TempDir())
	assert.Less(t, coded.deficits, alone.deficits/4)
	assert.Less(t, large.deficits, 0.1)
	assert.InDelta(t, 0, coded.transfer, 0.04)
}
