package junit

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

// outcomes gives each case's name, and what came of it.
func outcomes(cases []Case) (all []string) {
	for _, c := range cases {
		outcome := "passed"
		switch {
		case c.Error != nil:
			outcome = "broke"
		case c.Failure != nil:
			outcome = "failed"
		case c.Skipped != nil:
			outcome = "skipped"
		}
		all = append(all, c.Name+" "+outcome)
	}
	return all
}

func TestAMissFailsOnlyItsOwnBoundAndAnUncheckedOneIsSkipped(t *testing.T) {
	expected := &blueprint.Expectations{
		Expect: []blueprint.Bound{{Key: "devices"}, {Key: "devices_judged"}, {Key: "d2d_bytes"}}, Digest: "0123456789ab",
	}
	s := &results.Summary{
		Complete: true, DeviceFrames: 1, Missed: []string{"devices_judged is 3"}, Unchecked: []string{"d2d_bytes"},
	}
	assert.Equal(t, []string{
		"run passed", "fidelity passed", "expect.devices passed", "expect.devices_judged failed",
		"expect.d2d_bytes skipped", "expect.digest passed",
	}, outcomes(OfRun("sim", expected, s)))
}

func TestARunThatIsIncompleteOrEmptyOrUnfaithfulFails(t *testing.T) {
	of := func(s results.Summary) []string { return outcomes(OfRun("run", &blueprint.Expectations{}, &s)) }
	assert.Contains(t, of(results.Summary{DeviceFrames: 1}), "run failed")
	assert.Contains(t, of(results.Summary{Complete: true}), "run failed")
	assert.Contains(t, of(results.Summary{Fidelity: results.Fidelity{Problems: []string{"late"}}}), "fidelity failed")
}

func TestADeviceThatDidNotFinishIsSkippedAndAServerIsNot(t *testing.T) {
	e := &results.Execution{Hosts: []results.Host{
		{Name: "server", Command: "serve", Stopped: "end"},
		{Name: "device-1", Command: "fetch", Exit: new(0)},
		{Name: "device-2", Command: "fetch", Exit: new(1)},
		{Name: "device-3", Command: "fetch", Stopped: "end"},
	}}
	assert.Equal(t, []string{"fidelity passed", "server passed", "device-1 passed", "device-2 failed", "device-3 skipped"},
		outcomes(OfExecution("exec", &blueprint.Expectations{}, e)))
}

func TestAnErrorGetsACaseOnlyIfNoneShowsIt(t *testing.T) {
	for failure, counts := range map[string]string{
		"": `tests="2" failures="0" errors="1"`, "too few": `tests="1" failures="1" errors="0"`,
	} {
		path := t.TempDir() + "/new/junit.xml"
		require.NoError(t, Write(path, "sim", 1, []Case{check("sim", "run", 1, failure)}, errors.New("it ended")))
		assert.Contains(t, string(testkit.ReadFile(t, path)), counts)
	}
}
