package scenarios

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

func TestParamsAndOwnBoundsKeepTheirTextThroughOverridesAndSaving(t *testing.T) {
	first, err := Parse([]byte("params: {Window: 007, no: '$(x) #'}\nexpect: {figures: {'a.b: c': {min: 95%}, gone: {max: 1}}}"))
	require.NoError(t, err)
	s, err := first.With("params.window=1e3", "params={mode: fast}", "expect.figures.Start.up.max=2", "expect.figures.gone={}")
	require.NoError(t, err)
	saved, err := Parse(s.YAML())
	require.NoError(t, err)
	for _, b := range []*blueprint.Blueprint{s.Blueprint(), saved.Blueprint()} {
		assert.Equal(t, []blueprint.Param{{Name: "mode", Value: "fast"}, {Name: "no", Value: "$(x) #"}, {Name: "window", Value: "1e3"}}, b.Params)
		assert.Equal(t, []blueprint.Bound{{Key: "figures.Start.up", Max: new(2.0)}, {Key: "figures.a.b: c", Min: new(0.95)}}, b.Expect)
	}
	assert.Equal(t, "007", first.Blueprint().Params[1].Value)
	emptied, err := s.With("params={}", "expect.figures={}")
	require.NoError(t, err)
	assert.Empty(t, emptied.Blueprint().Params)
	assert.Empty(t, emptied.Blueprint().Expect)
}

func TestAParamCanOnlyBeOneVariable(t *testing.T) {
	for text, cause := range map[string]string{
		"params: {'a=b': 1}": "variable's name", "params: {a.b: 1}": "variable's name", "params: {a: [1]}": "it takes text",
		`params: {a: "x\nPATH=/"}`: "control character", "params:\n  a: 1\n  A: 2": "also on line 2", "params: 4": "it is a section",
		"expect: {figures: {a: 1}}": "min or its max", "expect: {figures: {a: {least: 1}}}": "neither min nor max",
		"expect: {figures: {a: {min: 2, max: 1}}}": "min is above max",
	} {
		_, err := Parse([]byte(text))
		assert.ErrorContains(t, err, cause, text)
	}
}
