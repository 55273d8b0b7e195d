package scenarios_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/scenarios"
)

func crowdFile(t *testing.T, text string) string {
	t.Helper()
	path := t.TempDir() + "/crowd.txt"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return "churn.trace=" + path
}

func TestPeopleWhoFlyAreRefusedUnlessAHeaderVouchesForThem(t *testing.T) {
	const flight = "0 1 0 0\n1 1 530 0\n"
	_, err := scenarios.Parse(nil, crowdFile(t, flight))
	assert.ErrorContains(t, err, "people move at 530 m/s")

	named, err := scenarios.Parse(nil, crowdFile(t, "t id x y\n"+flight))
	require.NoError(t, err)
	assert.Contains(t, named.Blueprint().Notices[0], "move at 530 m/s")

	inMinutes, err := scenarios.Parse(nil, crowdFile(t, flight), "churn.trace_unit=1min")
	require.NoError(t, err)
	assert.Empty(t, inMinutes.Blueprint().Notices)
}

func TestAHeadersUnitOfTimeCountsAndIsSaved(t *testing.T) {
	s, err := scenarios.Parse(nil, crowdFile(t, "time_ms,id,x,y\n0,a,0,0\n10000,a,9,0\n"))
	require.NoError(t, err)
	assert.EqualValues(t, 21, s.Blueprint().Frames)
	saved, err := scenarios.Parse(s.YAML())
	require.NoError(t, err)
	assert.Equal(t, time.Millisecond, saved.Blueprint().Movement.Unit)
}

func TestAMessageNamesItsKeyOnce(t *testing.T) {
	for _, override := range []string{
		"b2d.trace=" + strings.Repeat("long/", 20), "b2d.trace=x", "b2d.loss=0.2",
		"churn.trace=x", "stream.source=x", "groups=[{name: a}]",
	} {
		key, _, _ := strings.Cut(override, "=")
		_, err := scenarios.Parse(nil, override)
		require.Error(t, err)
		assert.Equal(t, 1, strings.Count(err.Error(), key), err.Error())
	}
}

func TestTwoSpellingsOfANameGetAWarning(t *testing.T) {
	s, err := scenarios.Parse(nil, crowdFile(t, "t,i,j\n20,ann,bob\n40,Ann,bob\n"))
	require.NoError(t, err)
	assert.Contains(t, s.Blueprint().Notices[0], `both "ann" and "Ann"`)
}
