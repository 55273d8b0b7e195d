package figure

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

func TestOwnFiguresAreOneFlatObjectOfNumbers(t *testing.T) {
	figures, err := ReadOwn([]byte("\ufeff{\"a.b c\": 1e-3,\r\n \"Ü\": -2}\r\n"))
	require.NoError(t, err)
	assert.Equal(t, results.Figures{"a.b c": 0.001, "Ü": -2}, figures)
	for text, cause := range map[string]string{
		"": "empty", "[1]": "not a JSON object", `{"a": NaN}`: `"a" is not a number`, `{"a": "1"}`: "not a number",
		`{"a": null}`: "not a number", `{"a": {"b": 1}}`: "not a number", `{"a": 1e300}`: "past", `{"a": 1, "a": 2}`: "twice",
		`{"a": 1`: "cut off", `{"a": 1}{}`: "goes on", `{'a': 1}`: "not valid JSON", `{"a\n": 1}`: "cannot name", `{"": 1}`: "cannot name",
		"{}" + strings.Repeat(" ", MaxOwnBytes): "longer than 64 KiB",
	} {
		_, err := ReadOwn([]byte(text))
		assert.ErrorContains(t, err, cause)
	}
}

func FuzzReadOwn(f *testing.F) {
	f.Add([]byte(`{"delivery_ratio": 0.97, "b": -1e9}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if figures, err := ReadOwn(text); err == nil {
			var plain results.Figures
			require.NoError(t, json.Unmarshal([]byte(strings.TrimPrefix(string(text), "\ufeff")), &plain))
			assert.Equal(t, plain, figures)
		}
	})
}

func TestAnOwnFigureIsTheMeanOverThoseWhoReportedAndABoundOnNoneIsMissed(t *testing.T) {
	e := &results.Execution{Complete: true, Hosts: []results.Host{
		{Figures: &results.Figures{"load": 7}}, {Figures: &results.Figures{"x": 1}}, {}, {Figures: &results.Figures{"x": 0}},
	}}
	e.Figures = MeansOver(e.Hosts)
	assert.Equal(t, results.Figures{"load": 7, "x": 0.5}, e.Figures)
	assert.Equal(t, Reporters{Devices: 2, Among: 3}, ReportersOf(e, "x"))
	assert.Equal(t, Reporters{Server: true, Among: 3}, ReportersOf(e, "load"))
	JudgeExecution(&blueprint.Expectations{Expect: []blueprint.Bound{
		{Key: "figures.x", Min: new(0.5)}, {Key: "figures.y", Max: new(1.0)},
	}}, e)
	assert.Equal(t, []string{"figures.y has a bound, but no command reported it"}, e.Missed)
	assert.True(t, e.Bounds[1].Unreported)
}
