package run

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
)

func TestAnExecutionFailsByItsFirstFailedCommandAndThenByMissedFrames(t *testing.T) {
	fine := []results.Host{{Name: "server", Stopped: usercmd.ByEnd}, {Name: "device-1", Exit: new(0)}}
	assert.NoError(t, judgeExecution(&results.Execution{Hosts: fine}))
	assert.ErrorIs(t, judgeExecution(&results.Execution{Hosts: fine, MissedFrames: 1}), ErrUntrusted)

	failed := &results.Execution{
		Hosts:        []results.Host{fine[0], {Name: "device-1", Exit: new(3)}, {Name: "device-2", Exit: new(4)}},
		MissedFrames: 1,
	}
	err := judgeExecution(failed)
	assert.ErrorIs(t, err, ErrCommand)
	assert.ErrorContains(t, err, "device-1")
	assert.Equal(t, "server", failed.Hosts[0].Name, "judging leaves the result as it was")
}

func TestAnExecutionWarnsOnlyOfWhatApplied(t *testing.T) {
	bursty := []string{"b2d.loss=30%", "b2d.burst=50", "frames=4"}
	for name, c := range map[string]struct {
		set     []string
		outcome usercmd.Outcome
		warning string
	}{
		"nothing":             {nil, usercmd.Outcome{BackEnd: blueprint.Netem}, ""},
		"a key of the nodes":  {[]string{"d2d.slots=9"}, usercmd.Outcome{}, "own nodes use them: d2d.slots"},
		"a server's silence":  {nil, usercmd.Outcome{ServerOpenedNoPort: true}, "had opened no port"},
		"bursts on netem":     {bursty, usercmd.Outcome{BackEnd: blueprint.Netem}, "use `b2d.link: relay`"},
		"bursts on the relay": {bursty, usercmd.Outcome{BackEnd: blueprint.Relay}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := scenarios.Parse(nil, c.set...)
			require.NoError(t, err)
			warnings := execution(s, &c.outcome, true).Warnings
			if c.warning == "" {
				assert.Equal(t, []string{}, warnings, "JSON must have a list, and not null")
				return
			}
			require.Len(t, warnings, 1)
			assert.Contains(t, warnings[0], c.warning)
		})
	}
}

func TestCommandsThatHaveNowhereToRunAreBadInput(t *testing.T) {
	s := small(t, "churn.events=[{frame: 2, join: 1}]")
	shell := func(c Commands, shell usercmd.Shell) error {
		_, err := Shell(t.Context(), s, c, shell)
		return err
	}
	_, blank := Exec(t.Context(), s, Commands{Device: " ", Server: "true"}, Options{})
	for reason, err := range map[string]error{
		"give the command that each device runs": blank,
		"--on 3: no such device":                 shell(Commands{}, usercmd.Shell{On: 3}),
		"--on 4: no such device":                 shell(Commands{}, usercmd.Shell{On: 4}),
		"leave --server out":                     shell(Commands{Server: "true"}, usercmd.Shell{}),
	} {
		assert.ErrorContains(t, err, reason)
		assert.True(t, fault.IsInput(err), reason)
	}
}
