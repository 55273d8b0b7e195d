package advice

import (
	"fmt"
	"math"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// ToSettle says how to get figures that have settled, or why there are none. It is empty if those of a window have.
func ToSettle(b *blueprint.Model, w blueprint.Window) Advice {
	switch {
	case b.Settled(w):
		return Advice{}
	case !HasLongRun(b):
		return say("A recording never settles, so they hold for this one only.")
	case b.Stay == 1:
		return say("For a long run, let devices leave by lowering churn.stay.")
	case len(b.Events) > 0:
		return warmupToSettle(b, w.Frames).within("For the long run, ", ", and put the events that many frames later.")
	}
	return warmupToSettle(b, w.Frames).within("For the long run, ", ".")
}

// warmupToSettle is auto, unless the crowd starts so far from its steady size that it needs longer, or the user
// has to count frames.
func warmupToSettle(b *blueprint.Model, measured wire.Block) Advice {
	const mostTries = 10
	auto := wire.Block(min(blueprint.AutoWarmup(b.Stay), math.MaxUint32/mostTries))
	warmed := blueprint.Window{Warmup: auto, Frames: measured}
	for !b.Settled(warmed) && warmed.Warmup < mostTries*auto {
		warmed.Warmup += auto
	}
	if warmed.Warmup == auto && len(b.Events) == 0 {
		return set("warmup=auto")
	}
	return set(fmt.Sprint("warmup=", warmed.Warmup))
}

func farFromSteadySize(b *blueprint.Model) Advice {
	if b.Arrivals > 0 && b.Stay == 1 {
		return say("devices arrive and nobody leaves, so the crowd has no steady size, and every figure depends on the number of frames")
	}
	if !b.FarFromSteadySize(b.Window()) {
		return Advice{}
	}
	return warmupToSettle(b, b.Measured()).within(fmt.Sprintf(
		"the crowd is far from its steady size of %.3g devices: about %.3g are there on average, so delivery and savings are not those of the long run; for those, ",
		b.SteadySize(), b.ExpectedSize(b.Window())), "")
}
