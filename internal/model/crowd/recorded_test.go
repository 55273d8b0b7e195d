package crowd

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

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
		b := &blueprint.Crowd{Rules: node.Rules{Frame: time.Second / 2, Stay: 0.9}, Warmup: c.warmup}
		trace := &movement.Trace{People: c.people, End: 40 * s, StayOn: c.stayOn}
		b.Movement = blueprint.Movement{Trace: trace, Start: c.start, Unit: time.Second}
		b.Census.ShareInWarmup = recorded{b}.shareInWarmup()
		assert.InDelta(t, c.want, b.Census.ShareInWarmup, 1e-12, c.name)
		assert.Equal(t, c.want <= 0.5, b.Settled(blueprint.Window{Warmup: b.Warmup, Frames: 1000}), c.name)
	}
}
