package blueprint

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/node/wire"
)

func TestAnAutomaticWarmupIsFiveMeanLifetimes(t *testing.T) {
	for stay, want := range map[float64]float64{0: 5, 0.7: 17, 0.98: 250} {
		assert.Equal(t, want, AutoWarmup(stay))
	}
}

func TestARunIsSettledOnceFirstLivesAreATwentiethOfItsRows(t *testing.T) {
	// At a stay of a half a first life has two rows, and half a row is left of it after two frames.
	for _, c := range []struct {
		stay           float64
		warmup, frames wire.Block
		want           bool
	}{
		{0.5, 0, 39, false},
		{0.5, 0, 41, true},
		{0.5, 2, 9, false},
		{0.5, 2, 11, true},
		{0.5, 100, 0, false},
		{1, 100, 1000, false},
	} {
		b := fourOn()
		b.Stay, b.Warmup = c.stay, c.warmup
		assert.Equal(t, c.want, b.Settled(Window{b.Warmup, c.frames}), "%+v", c)
	}
}

func TestTheExpectedCrowdIsWhatLeavingAndArrivingMakeOfTheFirst(t *testing.T) {
	b := fourOn()
	b.Clusters, b.Sizes, b.Arrivals, b.Warmup = 2, []int{3, 5}, 6, 4
	assert.InDelta(t, 30, b.SteadySize(), 1e-12, "three in a frame, for ten frames each")
	size, sum := 8.0, 0.0
	for k := 1; k <= 4+20; k++ {
		if k > 4 {
			sum += size
		}
		size = 0.9*size + 3
	}
	assert.InDelta(t, sum/20, b.ExpectedSize(Window{b.Warmup, 20}), 1e-9)
}

func TestACrowdOverATenthFromItsSteadySizeIsNotSettled(t *testing.T) {
	// The steady size is 10, and each device over that at the start adds 2/100 to the mean.
	for start, far := range map[int]bool{10: false, 59: false, 61: true} {
		b := fourOn()
		b.Stay, b.Arrivals, b.PerCluster = 0.5, 10, start
		assert.Equal(t, far, b.FarFromSteadySize(Window{b.Warmup, 100}), "from %d", start)
		assert.Equal(t, !far, b.Settled(Window{b.Warmup, 100}), "from %d", start)
	}
	b := fourOn()
	b.Arrivals = 10
	assert.True(t, b.FarFromSteadySize(Window{b.Warmup, 1}), "4 of 50 is too few")
}

func TestTheWarmupsShareOfARecordingGoesByTimeOrByPeopleWhicheverIsMore(t *testing.T) {
	// The recording lasts 40 seconds, and 20 frames take ten of them.
	const s = movement.Tick(1e6)
	throughout := []movement.Person{{Last: 40 * s}}
	mostlyEarly := []movement.Person{{Last: 10 * s}, {First: 35 * s, Last: 40 * s}}
	for _, c := range []struct {
		name   string
		people []movement.Person
		stayOn bool
		start  time.Duration
		warmup wire.Block
		want   float64
	}{
		{name: "no warm-up", people: throughout},
		{name: "an even crowd", people: throughout, warmup: 20, want: 0.25},
		{name: "an early crowd", people: mostlyEarly, warmup: 20, want: 10. / 15},
		{name: "an early crowd that stays on", people: mostlyEarly, stayOn: true, warmup: 20, want: 0.25},
		{name: "a late start", people: throughout, start: 20 * time.Second, warmup: 20, want: 0.5},
		{name: "a start at the end", people: throughout, start: 40 * time.Second, warmup: 20},
		{name: "a warm-up past the end", people: throughout, warmup: 200, want: 1},
	} {
		b := fourOn()
		b.Warmup = c.warmup
		trace := &movement.Trace{People: c.people, End: 40 * s, StayOn: c.stayOn}
		b.Movement = Movement{Trace: trace, Start: c.start, Unit: time.Second}
		assert.InDelta(t, c.want, b.WarmupShareOfRecording(), 1e-12, c.name)
		assert.Equal(t, c.want <= 0.5, b.Settled(Window{b.Warmup, 1000}), c.name)
	}
}
