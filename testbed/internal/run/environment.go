package run

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// ours are set anew, since a command may itself have been started by `exec`.
	ours = regexp.MustCompile(`^D2DLAB_(DEVICE|SERVER|B2D|D2D|BROADCAST)=`)
	// ofTheMachine name what a host cannot reach, or what it is not.
	ofTheMachine = regexp.MustCompile(`^((?i:\w*_proxy)|HOSTNAME|HOSTALIASES|DBUS_SYSTEM_BUS_ADDRESS|NOTIFY_SOCKET)=`)
	// emulatedProxy is one that a user runs in a host.
	emulatedProxy = regexp.MustCompile(`(?i)_proxy=(\w+://)?(.*@)?(server|device-\d+)[:/]`)
)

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
