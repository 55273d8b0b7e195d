//go:build linux

package main

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

func TestAsRootMosquittoGivesUpRootForAUserWithLentIDsAndElseTheWayOutIsNamed(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "mosquitto mosquitto-clients uidmap", "/usr/sbin/mosquitto", "mosquitto_pub", "newuidmap")
	dir := home(t)
	require.NoError(t, os.Chmod(dir, 0o777))
	require.NoError(t, os.WriteFile(dir+"/mosquitto.conf", []byte("listener 1883\nallow_anonymous true\n"), 0o644))
	// newuidmap only serves a user who has a name. The ids are lent in a mount namespace of the test's own.
	const asNobody = `mount --bind ids /etc/subuid && mount --bind ids /etc/subgid && umask 077 &&
		exec setpriv --reuid 65534 --regid 65534 --clear-groups "$D2DLAB" exec android --set devices=2 --json \
		--server '/usr/sbin/mosquitto -c mosquitto.conf' --device 'mosquitto_pub -h server -t from/$D2DLAB_DEVICE -m $(uname -n) -r &&
			mosquitto_sub -h server -t from/$((3 - D2DLAB_DEVICE)) -C 1'`
	run := func(lent string) *job {
		require.NoError(t, os.WriteFile(dir+"/ids", []byte(lent), 0o644))
		j := command(t, "unshare", "--mount", "sh", "-c", asNobody)
		j.Dir = dir
		return j
	}
	hosts := printed[results.Execution](run("65534:300000:65536\n").exits(0)).Hosts
	assert.Equal(t, []string{"device-2\n", "device-1\n"}, []string{hosts[1].Output, hosts[2].Output})
	assert.NotContains(t, hosts[0].Output, "should not be run as root")
	assert.Contains(t, run("").exits(1).stderr.String(), "--add-subuids")
}

func TestWorkThatIsLeftInTheBackgroundGetsAWarning(t *testing.T) {
	needEmulation(t)
	for device, warned := range map[string]bool{"sleep 9 &": true, "setsid -f sleep 9": true, "sleep 9 & sleep 1.1": false, "true": false} {
		j := d2dlab(t, "exec", "--device", device).exits(0)
		assert.Equal(t, warned, regexp.MustCompile("warning: .*background").Match(j.stderr.Bytes()), device)
	}
}
