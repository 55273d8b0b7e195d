package blueprint

import (
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Run is a model as one run plays it, with all that the run has worked out for itself.
type Run struct {
	*Model
	// Platform has the clock that the engine really uses: a simulation is always in lockstep.
	Platform
	// Order is who gives up first under the central allocator, which the solver finds.
	Order mechanism.Order
	Intervention
}

// Intervention is what a study does to a crowd, beyond its scenario.
type Intervention struct {
	Trial Trial
	// ScriptEnds, unless it is 0, is the first frame whose events do not happen. Devices keep the numbers, links
	// and stays that the whole script would have given them.
	ScriptEnds wire.Block
}

// Trial gives one behaviour to some devices of a group, unless they have one already. It picks those whose place in the
// group, counted from 1, leaves Remainder when divided by Every.
type Trial struct {
	Group            int
	Every, Remainder int
	node.Behaviour
}

// TrialLabel is what the devices of a [Trial] are called in the results.
const TrialLabel = "on trial"

// NetemDelays reports whether netem, if it is used, applies delay and rate as well as loss.
func (b *Run) NetemDelays() bool {
	return b.Clock.FreeRunning() && b.Cell == 0 && !b.AnyLink((*Link).NeedsRelay)
}

// NetemBias says how netem would distort this run's links, or nothing.
func (b *Run) NetemBias() (bias string) {
	forecast := b.Forecast()
	for n, l := range b.Links {
		if l.Bursty() && bias == "" {
			bias = l.NetemLossBias(b.Census.MeanStay * mean(forecast.Send(n, b.Census.Typical)))
		}
		if b.NetemDelays() && bias == "" {
			bias = l.NetemJitterBias()
		}
	}
	return bias
}
