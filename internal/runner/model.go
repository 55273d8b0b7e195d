package runner

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"sort"
	"strings"
	"sync/atomic"

	"github.com/d2dlab/d2dlab/internal/analysis"
	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/mechanism"
)

type solved struct {
	model    mechanism.Model
	solution *mechanism.Solution
	err      error
}

// lastSolved spares the seeds of a sweep from solving one model again and again.
var lastSolved atomic.Pointer[solved]

func (m *measurement) solve(b *blueprint.Blueprint, wanted *analysis.Options) error {
	if m.options.Unpriced && (b.Rule != mechanism.Pivot || b.Allocator != protocol.Central) {
		return nil
	}
	last, model := lastSolved.Load(), b.Model()
	if last == nil || !reflect.DeepEqual(last.model, model) {
		last = &solved{model: model}
		last.solution, last.err = mechanism.Solve(model)
		lastSolved.Store(last)
	}
	if errors.Is(last.err, mechanism.ErrUnsolvable) {
		m.warnings = append(m.warnings, "there are no transfers, because "+last.err.Error())
		return nil
	} else if last.err != nil {
		return last.err
	}
	b.Order = last.solution.Order
	m.warnings = append(m.warnings, Unsettled(last.solution)...)
	if !m.options.Unpriced {
		wanted.Solution = last.solution
	}
	return nil
}

// Unsettled warns of a solution that is only approximate.
func Unsettled(s *mechanism.Solution) []string {
	if s.Settled {
		return nil
	}
	return []string{fmt.Sprintf("the value functions did not settle (residual %.2g), so transfers are approximate; "+
		"under the pivot rule this comes of a qoe.deficit_cap that holds much of the crowd, so raise or remove it", s.Trace[len(s.Trace)-1].Residual)}
}

// Sustainable reports whether the best allocation meets the blueprint's target.
func Sustainable(b *blueprint.Blueprint) bool {
	model := b.Model()
	return model.BestDelivery() >= b.Target()-1e-12
}

// Advise warns of what in a scenario is allowed, but is probably not meant.
func Advise(b *blueprint.Blueprint) []string {
	warnings := []string{}
	if !Sustainable(b) {
		warnings = append(warnings, unsustainable(b))
	}
	if n := len(b.Events); n > 0 && b.Events[n-1].Frame > b.Frames {
		warnings = append(warnings, fmt.Sprintf("churn.events after frame %d never happen; raise frames to see them", b.Frames))
	}
	if b.MayBeLate() {
		warnings = append(warnings, "with this b2d.delay, jitter and rate, chunks can arrive after their frame, and those are not used")
		if b.B2D.BitsPerSecond > 0 {
			warnings = append(warnings, "the model then samples how many arrive in time, so its figures and the transfers are approximate")
		}
	}
	return warnings
}

func unsustainable(b *blueprint.Blueprint) string {
	model := b.Model()
	best := model.BestDelivery()
	var cures []string
	// least finds the first value from low to high that mends it, supposing that more does not hurt.
	least := func(key string, low, high int, set func(*blueprint.Blueprint, int)) {
		n := low + sort.Search(max(high-low+1, 0), func(i int) bool {
			changed := *b
			set(&changed, low+i)
			return Sustainable(&changed)
		})
		if n <= high {
			cures = append(cures, fmt.Sprintf("%s: %d", key, n))
		}
	}
	least("d2d.slots", b.Slots+1, b.Chunks, func(c *blueprint.Blueprint, n int) { c.Slots = n })
	least("b2d.send", slices.Min(b.Send), min(4*b.Chunks, blueprint.MaxSend), func(c *blueprint.Blueprint, n int) { c.Send = []int{n} })
	if floor := math.Floor(100*best) / 100; floor > 0 {
		cures = append(cures, fmt.Sprintf("qoe.target: %g", floor))
	}
	if len(cures) == 0 {
		cures = []string{"a B2D link that gets more chunks through in time"}
	}
	shown := fmt.Sprintf("%.4f", best)
	if b.Target()-best < 1e-4 {
		shown = fmt.Sprintf("%.12g", best)
	}
	return fmt.Sprintf("the target of %g is above the %s that any allocation can deliver here, so deficits grow; it would be met with %s",
		b.Target(), shown, strings.Join(cures, ", or with "))
}
