package report

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

func TestAnExecutionIsGoodOnlyIfNothingAtAllWentWrong(t *testing.T) {
	type execution = results.Execution
	for want, spoil := range map[string]func(*execution){
		"Interrupted":      func(e *execution) { e.Complete = false },
		"1 command failed": func(e *execution) { e.Hosts[1].Exit = new(1) },
		"figures":          func(e *execution) { e.Hosts[1].FiguresError = "cut short" },
		"7 packets":        func(e *execution) { e.MissedFrames = 7 },
		"seconds is 9":     func(e *execution) { e.Missed = []string{"seconds is 9"} },
		"did not finish":   func(e *execution) { e.Hosts[1].Exit, e.Hosts[1].Stopped = nil, "end" },
		"b2d_savings":      func(e *execution) { e.Unchecked = []string{"b2d_savings"} },
	} {
		// A server that is stopped at the end is no fault.
		e := &execution{Complete: true, Hosts: []results.Host{{Name: "server", Stopped: "end"}, {Name: "device-1", Exit: new(0)}}}
		require.True(t, OfExecution(e).Good)
		spoil(e)
		assert.False(t, OfExecution(e).Good, want)
		assert.Contains(t, OfExecution(e).Verdict, want)
	}
}

func TestBytesAreShownInDecimalUnits(t *testing.T) {
	for bytes, want := range map[float64]string{999: "999 B", 5460: "5.460 kB", 2e6: "2.000 MB", 12.5e9: "12.50 GB"} {
		assert.Equal(t, want, withUnit(bytes, figure.Bytes))
	}
}
