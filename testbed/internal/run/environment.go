package run

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

var (
	// ours are set anew, since a command may itself have been started by `exec`.
	ours = regexp.MustCompile(`^D2DLAB_(DEVICE|SERVER|B2D|D2D|BROADCAST|OUT|SEED|GROUP|PARAM_\w*)=`)
	// ofTheMachine name what a host cannot reach, or what it is not.
	ofTheMachine = regexp.MustCompile(`^((?i:\w*_proxy)|HOSTNAME|HOSTALIASES|DBUS_SYSTEM_BUS_ADDRESS|NOTIFY_SOCKET)=`)
	// emulatedProxy is one that a user runs in a host.
	emulatedProxy = regexp.MustCompile(`(?i)_proxy=(\w+://)?(.*@)?(server|device-\d+)[:/]`)
)

// variablesOf gives those that a scenario sets in every host.
func variablesOf(seed uint64, params []blueprint.Param) []string {
	variables := []string{fmt.Sprint("D2DLAB_SEED=", seed)}
	for _, param := range params {
		variables = append(variables, "D2DLAB_PARAM_"+strings.ToUpper(param.Name)+"="+param.Value)
	}
	return variables
}

// forHosts gives the variables that a user's commands inherit.
func forHosts(environment []string) []string {
	environment = slices.DeleteFunc(environment, func(variable string) bool {
		return ours.MatchString(variable) || ofTheMachine.MatchString(variable) && !emulatedProxy.MatchString(variable)
	})
	const unbuffered = "PYTHONUNBUFFERED="
	if !slices.ContainsFunc(environment, func(variable string) bool { return strings.HasPrefix(variable, unbuffered) }) {
		// Python would keep what it prints in a buffer, and lose that when it is stopped.
		environment = append(environment, unbuffered+"1")
	}
	return environment
}
