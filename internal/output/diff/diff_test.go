package diff

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

type files map[string]string

// stored makes a result folder. summary is what its summary holds besides the format.
func stored(t *testing.T, summary string, more files) string {
	t.Helper()
	dir := t.TempDir()
	for _, set := range []files{{"scenario.yaml": "frames: 9", "summary.json": `{"format": 1, ` + summary + "}"}, more} {
		for name, text := range set {
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		}
	}
	return dir
}

func between(t *testing.T, a, b string) *results.Diff {
	t.Helper()
	d, err := Between(t.Context(), a, b)
	require.NoError(t, err)
	return d
}

func keys(changes []results.Change) (list []string) {
	for _, c := range changes {
		list = append(list, c.Key)
	}
	return list
}

func TestOnlyFiguresThatBothReleasesHaveCount(t *testing.T) {
	d := between(t,
		stored(t, `"version": "1", "digest": "a", "x": 1, "near": 0.3, "none": null, "warnings": ["old"], "timing": {"s": 1},
			"groups": [{"group": "edge", "x": 2}]`, nil),
		stored(t, `"version": "2", "digest": "b", "x": 1.5, "near": 0.30000000000001, "none": 2, "warnings": [], "timing": {"s": 2},
			"new": 1, "newList": [{"x": 1}], "groups": [{"group": "core", "x": 7}, {"group": "edge", "x": 2}]`, nil))
	assert.Equal(t, []string{"digest", "x", "none", "groups.core"}, keys(d.Figures))
	assert.Equal(t, new(0.5), d.Figures[1].By)
	assert.Equal(t, []string{"version", "timing.s"}, keys(d.Uncounted))
	assert.False(t, d.Same)
	assert.Contains(t, d.Warnings[0], "frames.csv")
}

func TestAFigureThatALaterVersionCorrectsIsShownButDoesNotCount(t *testing.T) {
	const summary = `"digest": "%s", "delivery_ratio": %d, "sharing_gain": %d`
	first := stored(t, fmt.Sprintf(summary, "a", 1, 1), nil)
	d := between(t, first, stored(t, fmt.Sprintf(summary, "a", 1, 2), nil))
	assert.True(t, d.Same)
	assert.Equal(t, []string{"sharing_gain"}, keys(d.Uncounted))
	assert.False(t, between(t, first, stored(t, fmt.Sprintf(summary, "a", 2, 1), nil)).Same)
	assert.Len(t, between(t, first, stored(t, fmt.Sprintf(summary, "b", 1, 2), nil)).Figures, 2)
}

func TestAnInputFileCountsByItsContentAndASettingByItsMeaning(t *testing.T) {
	with := func(scenario, name, trace string) string {
		return stored(t, `"digest": "a"`, files{"scenario.yaml": scenario + "\nb2d.trace: " + name, name: trace})
	}
	a := with("b2d: {loss: 20%, link: relay}", "a.csv", "0,1\n5,2\n")
	assert.True(t, between(t, a, with("B2D.Loss: 20.0 %", "b.csv", "0,1\n5,2\n")).Same)
	d := between(t, a, with("b2d: {loss: 10%, link: netem}\nparams: {w: ''}", "a.csv", "0,1\n5,3\n"))
	assert.Equal(t, []string{"b2d.link", "b2d.loss", "params.w"}, keys(d.Settings))
	assert.Equal(t, []string{"b2d.trace"}, keys(d.Files))
}

func TestRunsPartAtTheFirstRowThatDiffersOrIsMissing(t *testing.T) {
	with := func(rows string) string { return stored(t, `"digest": "a"`, files{"frames.csv": rows}) }
	a := with("frame,decoded,transfer\n1,1,5\n2,1,5\n")
	assert.Nil(t, between(t, a, with("\ufeffframe,decoded,transfer,new\r\n1,1.0,6,0\r\n2,1,6,0\r\n")).Parting)
	assert.Equal(t, &results.Parting{
		File: "frames.csv", Number: 2, Columns: []string{"frame", "decoded"},
		A: map[string]string{"frame": "2", "decoded": "1"}, B: map[string]string{"frame": "2", "decoded": "0"},
	}, between(t, a, with("frame,decoded,transfer\n1,1,5\n2,0,5\n")).Parting)
	assert.Nil(t, between(t, a, with("frame,decoded,transfer\n1,1,5\n")).Parting.B)
}

func TestPacketsPartByTheirTimeOnlyOnTheVirtualClock(t *testing.T) {
	with := func(clock string, second time.Duration, figures string) string {
		var text strings.Builder
		w, err := capture.NewWriter(&text, capture.Origin{}, 1)
		require.NoError(t, err)
		for _, at := range []time.Duration{0, second} {
			require.NoError(t, w.Write(wire.Tap{Place: wire.B2D, Number: 3}, time.Unix(9, 0).Add(at), []byte{1}, 60))
		}
		require.NoError(t, w.Flush())
		summary := fmt.Sprintf(`"command": "exec", "clock": %q, "seconds": %d, "figures": {%s}`, clock, second, figures)
		return stored(t, summary, files{"capture.pcapng": text.String()})
	}
	parting := between(t, with("virtual", 5, ""), with("virtual", 6, "")).Parting
	assert.EqualValues(t, 2, parting.Number)
	assert.Equal(t, map[string]string{"seconds": "0.000000006", "link": "b2d-3", "bytes": "60"}, parting.B)
	assert.True(t, between(t, with("real", 5, ""), with("real", 6, "")).Same)
	assert.Equal(t, []string{"figures.seconds"}, keys(between(t, with("real", 5, ""), with("real", 6, `"seconds": 1`)).Figures))
}

func TestOnlyTwoResultsOfOneCommandAreCompared(t *testing.T) {
	run := stored(t, `"digest": "a"`, nil)
	for other, want := range map[string]string{t.TempDir(): "not a finished result", stored(t, `"command": "plan"`, nil): "of one command"} {
		_, err := Between(t.Context(), run, other)
		assert.ErrorContains(t, err, want)
		assert.True(t, fault.IsInput(err))
	}
}
