package crowd

import (
	"iter"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Frames steps any crowd through its measured frames without sending packets, and yields the members of each cluster.
// Some clusters are empty. The lists are valid until the next frame.
func Frames(b *blueprint.Crowd) iter.Seq2[wire.Block, [][]*Member] {
	return func(yield func(wire.Block, [][]*Member) bool) {
		roster, clusters := NewRoster(b, blueprint.Intervention{}), make([][]*Member, b.Clusters+1)
		placement := NewPlacement(roster)
		for k := wire.Block(1); k <= b.Frames; k++ {
			roster.Admit(k)
			placement.Place(k)
			for i := range clusters {
				clusters[i] = clusters[i][:0]
			}
			for _, m := range roster.Present() {
				if m.In(k) {
					clusters[m.Cluster] = append(clusters[m.Cluster], m)
				}
			}
			if k > b.Warmup && !yield(k, clusters) {
				return
			}
			roster.Retire(k - 1)
		}
	}
}
