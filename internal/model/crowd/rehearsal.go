package crowd

import (
	"iter"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Rehearse takes a recorded crowd through its measured frames without playing them. It yields the members of each
// cluster, and for how many frames they stay so. Some clusters are empty. The lists are valid until the next.
func Rehearse(b *blueprint.Blueprint) iter.Seq2[[][]*Member, wire.Block] {
	return func(yield func([][]*Member, wire.Block) bool) {
		roster, clustering := NewRoster(b), newClustering(b)
		for k := wire.Block(1); k <= b.Frames; k++ {
			roster.Admit(k)
			clustering.place(k, roster.Present())
			roster.Retire(k - 1)
			if b.TickOf(k) > b.Movement.Trace.End {
				// Nobody moves after the recording.
				yield(clustering.clusters, b.Frames-max(k-1, b.Warmup))
				return
			}
			if k > b.Warmup && !yield(clustering.clusters, 1) {
				return
			}
		}
	}
}
