package launcher

import (
	"os"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func TestARefusalOfNamespacesNamesItsCauseAndFix(t *testing.T) {
	for _, c := range []struct{ path, content, want string }{
		{
			"proc/sys/kernel/apparmor_restrict_unprivileged_userns", "1\n",
			"sysctl kernel.apparmor_restrict_unprivileged_userns=0",
		},
		{"proc/sys/kernel/apparmor_restrict_unprivileged_userns", "0\n", "run as root"},
		{"proc/sys/kernel/unprivileged_userns_clone", "0\n", "sysctl kernel.unprivileged_userns_clone=1"},
		{"proc/sys/user/max_user_namespaces", "0\n", "sysctl user.max_user_namespaces"},
		{"proc/sys/user/max_net_namespaces", "0\n", "sysctl user.max_net_namespaces"},
		{"run/.containerenv", "", "docker run --privileged"},
		{".dockerenv", "", "docker run --privileged"},
	} {
		err := explainRefusal(fstest.MapFS{c.path: {Data: []byte(c.content)}}, os.ErrPermission)
		assert.ErrorContains(t, err, c.want)
		assert.ErrorIs(t, err, ErrUnavailable)
	}
}
