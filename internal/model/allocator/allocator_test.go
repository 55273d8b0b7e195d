package allocator_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/node"
)

func TestEachBuiltInThatContendsHasItsBackOff(t *testing.T) {
	for _, name := range allocator.Names() {
		backOff, _ := node.BuiltIn(name)
		assert.Equal(t, allocator.Of(name).Access == allocator.Contended, backOff != nil, name)
	}
}

func TestWhatFollowsFromAnAllocatorsRow(t *testing.T) {
	type conclusions struct{ shares, mayCollide, freezes, drawsFromFirst, drawsFromSecond bool }
	for name, want := range map[string]conclusions{
		node.None:    {},
		node.Central: {shares: true},
		node.Seated:  {shares: true, drawsFromFirst: true, drawsFromSecond: true},
		node.Ordered: {shares: true, mayCollide: true, drawsFromFirst: true, drawsFromSecond: true},
		node.Random:  {shares: true, mayCollide: true, freezes: true, drawsFromSecond: true},
		"some/user":  {shares: true, mayCollide: true, freezes: true, drawsFromFirst: true, drawsFromSecond: true},
	} {
		a := allocator.Of(name)
		assert.Equal(t, want, conclusions{a.Shares(), a.MayCollide(), a.Freezes(), a.DrawsFrom(1), a.DrawsFrom(2)}, name)
	}
}

func TestSeatedNeedsABandForEachDeficitThatCanBeHeard(t *testing.T) {
	assert.Equal(t, 4*(2+4+5), allocator.SeatedMiniSlots(4, 8), "all four can be heard")
	assert.Equal(t, 4*(2+1+2), allocator.SeatedMiniSlots(4, 2), "one is heard before the last slot")
}
