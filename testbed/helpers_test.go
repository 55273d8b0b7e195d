package testbed_test

import (
	"errors"
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

// The tests of this package run side by side, but for those that change the environment or the number
// of cores, and those in which something must happen within a second or two of the machine's clock.

func load(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(name, overrides...)
	require.NoError(t, err)
	return s
}

func simulate(t *testing.T, s *scenarios.Scenario) *results.Summary {
	t.Helper()
	summary, err := testbed.Simulate(t.Context(), s, testbed.Options{})
	require.NoError(t, err)
	return summary
}

// simulateRows also returns frames.csv.
func simulateRows(t *testing.T, s *scenarios.Scenario) (*results.Summary, []testkit.Row) {
	t.Helper()
	dir := t.TempDir()
	summary, err := testbed.Simulate(t.Context(), s, testbed.Options{Dir: dir})
	require.NoError(t, err)
	return summary, testkit.ReadCSV(t, filepath.Join(dir, "frames.csv"))
}

func tryEmulating(t *testing.T, s *scenarios.Scenario, o testbed.Options) (*results.Summary, error) {
	t.Helper()
	summary, err := testbed.Run(t.Context(), s, o)
	if errors.Is(err, testbed.ErrUnavailable) {
		testkit.Skip(t, err.Error())
	}
	return summary, err
}

func emulate(t *testing.T, s *scenarios.Scenario, o testbed.Options) *results.Summary {
	t.Helper()
	summary, err := tryEmulating(t, s, o)
	require.NoError(t, err, string(s.YAML()))
	return summary
}

// figures blanks all that may differ between the engines.
func figures(s *results.Summary) results.Summary {
	blank := *s
	blank.Engine, blank.Link, blank.Timing, blank.InProcess = "", "", results.Timing{}, false
	return blank
}

// binomialBound is 4.5 standard deviations of a share of n trials.
func binomialBound(p, n float64) float64 { return 4.5 * math.Sqrt(p*(1-p)/n) }

const relay = "b2d.link=relay"

const allEvents = `churn.events=[{frame: 10, leave: 2}, {frame: 15, kill: 3}, {frame: 20, join: 1},
  {frame: 25, move: 4, to: 2}, {frame: 30, outage: 1, frames: 5}]`
