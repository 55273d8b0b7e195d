package crowd_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// sizesAtTheEnd lists the sizes of the clusters in the last frame, from the smallest.
func sizesAtTheEnd(t *testing.T, trace string, overrides ...string) (sizes []int) {
	t.Helper()
	play(t, func(_ *blueprint.Blueprint, _ wire.Block, in clusters) {
		sizes = sizes[:0]
		for _, members := range in {
			sizes = append(sizes, len(members))
		}
	}, append(overrides, traceOf(t, []byte("time,id,x,y\n"+trace)))...)
	slices.Sort(sizes)
	return sizes
}

func TestEachRuleFormsItsOwnClusters(t *testing.T) {
	const couples = "0,a,0,0\n60,a,0,0\n0,b,1,0\n60,b,1,0\n0,c,40,0\n30,c,0,1\n60,c,0,1\n0,d,41,0\n30,d,1,1\n60,d,1,1\n"
	// b and c pair up before a and d come, each of whom is near only one of them.
	const chain = "0,b,0,0\n9,b,0,0\n0,c,25,0\n9,c,25,0\n5,a,-25,0\n9,a,-25,0\n5,d,50,0\n9,d,50,0\n"
	for _, c := range []struct {
		trace, rule string
		most        int
		want        []int
	}{
		{couples, "keep", 4, []int{2, 2}},
		{couples, "merge", 4, []int{4}},
		{couples, "merge", 3, []int{2, 2}},
		{couples, "regroup", 4, []int{4}},
		{couples, "regroup", 3, []int{1, 3}},
		{chain, "merge", 4, []int{1, 1, 2}},
		{chain, "regroup", 4, []int{2, 2}},
	} {
		assert.Equal(t, c.want, sizesAtTheEnd(t, c.trace, "churn.clustering="+c.rule, fmt.Sprint("devices=", c.most)),
			"%s with room for %d", c.rule, c.most)
	}
}

func TestRegroupingLooksPastItsFirstTry(t *testing.T) {
	// All are equally sociable, so device 1 goes first and tries device 2, with whom it has nobody in common.
	var prism []byte
	for _, pair := range []string{"1 2", "1 3", "1 4", "3 4", "2 5", "2 6", "5 6", "3 5", "4 6"} {
		prism = fmt.Appendln(prism, 20, pair)
	}
	play(t, func(_ *blueprint.Blueprint, _ wire.Block, in clusters) {
		assert.Len(t, in, 2)
	}, traceOf(t, prism), "churn.clustering=regroup", "frames=3")
}

func TestACrowdThatStandsStillKeepsItsNumbersWhenItRegroups(t *testing.T) {
	var trace []byte
	for id := range 30 {
		trace = fmt.Appendln(fmt.Appendln(trace, 0, id, 7*id, id%3), 9, id, 7*id, id%3)
	}
	first := map[wire.Device]wire.Cluster{}
	play(t, func(_ *blueprint.Blueprint, k wire.Block, in clusters) {
		for number, members := range in {
			for _, m := range members {
				if k == 1 {
					first[m.Device] = number
				}
				assert.Equal(t, first[m.Device], number)
			}
		}
	}, traceOf(t, trace), "churn.clustering=regroup")
}
