package single

import (
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/d2dlab/d2dlab/internal/analysis"
	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
)

type solved struct {
	model    mechanism.Model
	solution *mechanism.Solution
	err      error
}

// lastSolved spares the seeds of a sweep from solving one model again and again.
var lastSolved atomic.Pointer[solved]

func (m *measurement) solve(b *blueprint.Blueprint, wanted *analysis.Options) error {
	if m.options.Unpriced && (b.Rule != mechanism.Pivot || b.Allocator != node.Central) {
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
	m.warnings = append(m.warnings, Unconverged(last.solution)...)
	if !m.options.Unpriced {
		wanted.Solution = last.solution
	}
	return nil
}

// Unconverged warns of a solution that is only approximate.
func Unconverged(s *mechanism.Solution) []string {
	if s.Settled {
		return nil
	}
	return []string{fmt.Sprintf("the value functions did not converge (residual %.2g), so transfers are approximate; "+
		"under the pivot rule this comes of a qoe.deficit_cap that holds much of the crowd, so raise or remove it", s.Trace[len(s.Trace)-1].Residual)}
}

// Advise warns of what in a scenario is allowed, but is probably not meant.
func Advise(b *blueprint.Blueprint) []string {
	warnings := append([]string{}, b.Notices...)
	if n := len(b.Events); n > 0 && b.Events[n-1].Frame > b.Frames {
		warnings = append(warnings, fmt.Sprintf("churn.events after frame %d never happen; raise frames to see them", b.Frames))
	}
	if b.MayBeLate() && b.B2D.BitsPerSecond > 0 {
		warnings = append(warnings, "at this b2d.rate chunks can be late, and the model only samples how many, so its figures and the transfers are approximate")
	}
	return warnings
}

// ignored names the settings that have no effect with the scenario's allocator.
func ignored(b *blueprint.Blueprint) (warnings []string) {
	for _, key := range b.Ignored {
		warnings = append(warnings, fmt.Sprintf("%s has no effect with the allocator %s", key, b.Allocator))
	}
	return warnings
}
