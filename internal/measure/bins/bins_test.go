package bins

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

type text string

func (t text) Plus(other text) text { return t + other }

func TestNeighboursMergeWhenAPositionDoesNotFit(t *testing.T) {
	b := Bins[text]{Most: 3, Width: 1}
	b.Add(1, "a")
	b.Add(3.5, "b")
	assert.Equal(t, Bins[text]{Most: 3, Width: 1, First: 1, Sums: []text{"a", "", "b"}}, b)
	b.Add(2, "c")
	b.Add(-1, "d")
	assert.Equal(t, Bins[text]{Most: 3, Width: 2, First: -1, Sums: []text{"d", "a", "cb"}}, b)
}
