package run

import (
	"errors"
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/memo"
	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
)

// solved spares the seeds of a sweep from solving the same models again and again.
var solved = memo.Cache[string, *mechanism.Solution]{Most: 32}

func solve(model mechanism.Model) (*mechanism.Solution, error) {
	return solved.Get(fmt.Sprint(model), func() (*mechanism.Solution, error) { return mechanism.Solve(model) })
}

// Equilibria solves the mean-field model for clusters of any size. It is for one goroutine.
func Equilibria(b *blueprint.Model) blueprint.Equilibria {
	forecast := b.Forecast()
	return func(size int) (*mechanism.Solution, error) { return solve(forecast.Model(size)) }
}

// solve sets the order in which the monitors have devices give up, and lets the analysis price each size of cluster.
func (m *measurement) solve(wanted *analysis.Options) error {
	b := m.run.Model
	if !b.Coding().HasPayments() {
		m.pricingNote = "There are no transfers with stream.code " + b.Code + ", since the mechanism needs every chunk to carry something new."
		return nil
	}
	if m.options.Unpriced && (b.Rule == mechanism.Paper || b.Traits().Access != allocator.Scheduled) {
		return nil
	}
	equilibria := Equilibria(b)
	equilibrium := func(size int) (*mechanism.Solution, error) {
		solution, err := equilibria(size)
		warnings := Unconverged(solution)
		if err != nil {
			warnings = []string{"there are no transfers, because " + err.Error()}
		}
		if len(m.solverWarnings) == 0 || err != nil {
			m.solverWarnings = warnings
		}
		return solution, err
	}
	typical, err := equilibrium(b.Census.Typical)
	if errors.Is(err, mechanism.ErrUnsolvable) {
		return nil
	} else if err != nil {
		return err
	}
	m.run.Order = typical.Order
	if !m.options.Unpriced {
		wanted.Equilibrium, m.pricingNote = equilibrium, strings.Join(Approximate(b), "")
	}
	return nil
}

// Approximate notes how the crowd differs from the model that prices it.
func Approximate(b *blueprint.Model) []string {
	ways := b.Approximations()
	if len(ways) == 0 {
		return nil
	}
	return []string{"Transfers are estimates: they assume that " + strings.Join(ways, ", and that ") + "."}
}

// Unconverged warns of a solution that is only approximate.
func Unconverged(s *mechanism.Solution) []string {
	if s == nil || s.Settled {
		return nil
	}
	return []string{fmt.Sprintf("the solver did not converge (residual %.2g), so transfers are approximate; "+
		"under the rules pivot and observed, raise or remove qoe.deficit_cap, at which too many devices sit", s.Trace[len(s.Trace)-1].Residual)}
}
