package history_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// playing stands in for the simulator. It plays pictures[n] for a script of n events, in clusters of 5 − n.
func playing(pictures ...[]string) history.Simulator {
	return func(b *blueprint.Model, scriptEnds, through wire.Block, each func(history.Row)) error {
		events := slices.IndexFunc(b.Events, func(e blueprint.Event) bool { return scriptEnds > 0 && e.Frame >= scriptEnds })
		if events < 0 {
			events = len(b.Events)
		}
		for _, r := range rowsOf(1, pictures[events]...) {
			r.Size = 5 - events
			if r.Frame <= through {
				each(r)
			}
		}
		return nil
	}
}

func TestAnEffectComparesItsStretchWithTheRunThatLacksItsEvents(t *testing.T) {
	b := plan(t, "frames=8", "churn.events=[{frame: 3, leave: 3}, {frame: 7, leave: 2}]")
	none := []string{"x.x.....", "........", "........"}
	first := []string{"x.xcxc..", "...cxc.x", "..      "}
	both := []string{"x.xcxcxx", "...cxc  ", "..      "}
	story := tell(b, both...)
	require.NoError(t, story.FindEffects(&b.Model, playing(none, first, both)))

	assert.Nil(t, story.Stretches[0].Effect)
	effect := story.Stretches[1].Effect
	assert.Equal(t, count(8, 7), effect.With)
	assert.Equal(t, count(12, 1), effect.Without)
	hit := effect.Hit
	require.NotNil(t, hit)
	assert.EqualValues(t, 1, hit.Device)
	assert.Equal(t, count(6, 6), hit.Count)
	assert.True(t, hit.ToTheEnd)
	assert.EqualValues(t, 3, hit.Caused, "block 3 is lost either way, and the last two only for the next event")
	assert.EqualValues(t, 4, hit.FirstLoss)
	assert.Equal(t, history.Collided, hit.Cause)
	assert.Equal(t, []int{4, 5}, []int{hit.Size, hit.SizeWithout})
	assert.Empty(t, hit.Alike, "device 2 was harmed as much, but lost less in all")

	assert.Equal(t, &history.Effect{With: count(2, 2), Without: count(4, 1)}, story.Stretches[2].Effect)
}

func TestHarmGoesOnPastTheNextEventUnlessThatMendsIt(t *testing.T) {
	b := plan(t, "frames=9", "churn.events=[{frame: 2, leave: 3}, {frame: 3, join: 1}]")
	none, first := []string{"........."}, []string{"..xxxxxxx"}
	for both, caused := range map[string]int64{"..xxxxxxx": 7, "..xxx....": 3} {
		story := tell(b, both)
		require.NoError(t, story.FindEffects(&b.Model, playing(none, first, []string{both})))
		assert.Equal(t, caused, story.Stretches[1].Effect.Hit.Caused)
		assert.Nil(t, story.Stretches[2].Effect.Hit)
	}
}

func TestADeviceIsHitOnlyBeyondChance(t *testing.T) {
	const leave, outage = "{frame: 2, leave: 3}", "{frame: 2, outage: 1, frames: 99}"
	// lose draws a device that loses so many blocks from frame 2 on.
	lose := func(n int) string { return "." + strings.Repeat("x", n) + strings.Repeat(".", 12-n) }
	for name, c := range map[string]struct {
		event         string
		with, without [2]int
		// hit lists the device that was hit, and then those alike.
		hit []wire.Device
	}{
		"two blocks are too few":           {leave, [2]int{2, 0}, [2]int{0, 0}, nil},
		"three count if nobody is spared":  {leave, [2]int{3, 0}, [2]int{0, 0}, []wire.Device{1}},
		"the greater harm counts":          {leave, [2]int{3, 4}, [2]int{0, 0}, []wire.Device{2}},
		"equal harm is listed as alike":    {leave, [2]int{4, 4}, [2]int{0, 0}, []wire.Device{1, 2}},
		"an outage needs no test for luck": {outage, [2]int{3, 0}, [2]int{0, 1}, []wire.Device{1}},
		// Each of two devices is allowed a false alarm in 1000, which lies between 2⁻⁹ and 2⁻¹⁰.
		"nine can be luck if one is spared": {leave, [2]int{9, 0}, [2]int{0, 1}, nil},
		"ten cannot be luck":                {leave, [2]int{10, 0}, [2]int{0, 1}, []wire.Device{1}},
	} {
		b := plan(t, "frames=13", "churn.events=["+c.event+"]")
		with := []string{lose(c.with[0]), lose(c.with[1])}
		without := []string{lose(c.without[0]), lose(c.without[1])}
		story := tell(b, with...)
		require.NoError(t, story.FindEffects(&b.Model, playing(without, with)), name)
		var hit []wire.Device
		if h := story.Stretches[1].Effect.Hit; h != nil {
			hit = append([]wire.Device{h.Device}, h.Alike...)
		}
		assert.Equal(t, c.hit, hit, name)
	}
}

var errSimulator = errors.New("the simulator failed")

// failingAt is a simulator without rows, which fails the nth time that it is called.
func failingAt(n int) history.Simulator {
	return func(*blueprint.Model, wire.Block, wire.Block, func(history.Row)) error {
		n--
		if n == 0 {
			return errSimulator
		}
		return nil
	}
}

func TestAFailedSimulationLeavesNoEffect(t *testing.T) {
	b := plan(t, "churn.events=[{frame: 2, leave: 3}]")
	for _, call := range []int{1, 2} {
		story := tell(b, "....")
		require.ErrorIs(t, story.FindEffects(&b.Model, failingAt(call)), errSimulator)
		assert.Nil(t, story.Stretches[1].Effect)
	}
}

func TestNothingIsSimulatedForAnEffectThatIsKnownOrTooCostly(t *testing.T) {
	b := plan(t, "churn.events=[{frame: 2, leave: 3}]")
	known := tell(b, "....")
	known.Stretches[1].Effect = &history.Effect{}
	assert.NoError(t, known.FindEffects(&b.Model, failingAt(1)))

	// Two simulations of four frames may have 20 million rows together.
	b.Census.Peak = 2_500_000
	assert.ErrorIs(t, tell(b, "....").FindEffects(&b.Model, failingAt(1)), errSimulator)
	b.Census.Peak++
	assert.NoError(t, tell(b, "....").FindEffects(&b.Model, failingAt(1)))
}
