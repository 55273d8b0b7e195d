package launcher

import (
	"fmt"
	"io/fs"
	"strings"

	"github.com/d2dlab/d2dlab/topology"
)

// ErrUnavailable marks an error that this machine causes, whatever the scenario.
var ErrUnavailable = topology.ErrUnavailable

// explainRefusal adds the likely cause and its fix to a refusal to create namespaces. It reads the machine's settings
// from root.
func explainRefusal(root fs.FS, cause error) error {
	holds := func(path, value string) bool {
		text, err := fs.ReadFile(root, path)
		return err == nil && strings.TrimSpace(string(text)) == value
	}
	exists := func(path string) bool { _, err := fs.Stat(root, path); return err == nil }
	why := "the kernel or a security policy forbids user namespaces; run as root, " +
		"or in a container use `--privileged`"
	switch {
	case holds("proc/sys/user/max_user_namespaces", "0"):
		why = "user namespaces are turned off; use `sudo sysctl user.max_user_namespaces=15000`, or run as root"
	case holds("proc/sys/user/max_net_namespaces", "0"):
		why = "network namespaces are turned off; use `sudo sysctl user.max_net_namespaces=15000`"
	case exists(".dockerenv") || exists("run/.containerenv"):
		why = "this container's profile forbids user namespaces; start it with `docker run --privileged`"
	case holds("proc/sys/kernel/apparmor_restrict_unprivileged_userns", "1"):
		why = "AppArmor forbids user namespaces; use `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0`, or run as root"
	case holds("proc/sys/kernel/unprivileged_userns_clone", "0"):
		why = "user namespaces are turned off for ordinary users; use `sudo sysctl kernel.unprivileged_userns_clone=1`, or run as root"
	}
	return fmt.Errorf("%w: %s (%w). `d2dlab sim` needs no namespaces, nor does `--set clock=virtual`", ErrUnavailable, why, cause)
}
