//go:build linux

package testbed_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

// babeld runs that daemon on two devices. Both use the usual pid file, and it speaks only IPv6.
func babeld(t *testing.T, loss string) []results.Host {
	t.Helper()
	testkit.NeedTools(t, "babeld iproute2", "/usr/sbin/babeld", "ip")
	const command = `/usr/sbin/babeld -D -L /run/log.txt -S /run/state -h 0.2 d2d || exit; for i in $(seq 25); do sleep 0.2; ` +
		`ip route | grep -q babel && echo learnt && break; done; sleep 1`
	return execute(t, "", command, "devices=2", "d2d.ipv6=true", "d2d.loss="+loss)[1:]
}

func TestExecRunsBabeldOnLinksThatCountIPv6(t *testing.T) {
	for _, h := range babeld(t, "0%") {
		assert.Equal(t, "learnt\n", h.Output)
		assert.Positive(t, h.D2DBytes)
	}
}

func TestExecRunsBabeldOnLinksThatLoseIPv6(t *testing.T) {
	parallelUnlessVirtual(t)
	for _, h := range babeld(t, "100%") {
		assert.NotContains(t, h.Output, "learnt")
		assert.Zero(t, h.D2DBytes)
	}
}

func TestExecHostsEachHaveTheirOwnRun(t *testing.T) {
	parallelUnlessVirtual(t)
	name := "/run/" + filepath.Base(filepath.Dir(t.TempDir()))
	for _, h := range execute(t, "", "set -C; uname -n > "+name+" && sleep 0.2 && cat "+name, "devices=3")[1:] {
		assert.Equal(t, h.Name+"\n", h.Output)
	}
	assert.NoFileExists(t, name)
}

func TestExecNamesResolveInTheServerAndLongBeforeADeviceComes(t *testing.T) {
	t.Parallel()
	const lookUp = `getent hosts device-1 device-2 | xargs; stat -c %a /etc/hosts`
	hosts := execute(t, lookUp, lookUp, "churn={arrivals: 2/s, stay: 0.9}", "frames=8")
	assert.Equal(t, "10.1.0.1 device-1 10.1.0.2 device-2\n644\n", hosts[0].Output)
	assert.Equal(t, "10.2.0.1 device-1 10.2.0.2 device-2\n644\n", hosts[1].Output)
}

func TestExecOutlivesWhatAProgramDoesToItsHost(t *testing.T) {
	parallelUnlessVirtual(t)
	testkit.NeedTools(t, "iproute2 iputils-ping", "ip", "ping")
	const command = `case $D2DLAB_DEVICE in
		1) ip link set b2d mtu 9000; ip link set d2d mtu 9000; ping -c 1 -W 0.1 -s 1474 server; ping -c 1 -W 0.1 -s 1474 device-2;;
		2) ip link set b2d down;;
		3) ping -c 1 -W 0.1 server; ip link del b2d; ip link del d2d;;
		4) ip link set b2d down; ip link set b2d name other up mode dormant;;
		5) for signal in HUP INT QUIT TERM ABRT SEGV; do kill -$signal $PPID; done;;
		esac; sleep 2`
	hosts := execute(t, "", command, "devices=5", "b2d={delay: 300ms, uplink: {delay: 300ms}}",
		"churn.events=[{frame: 2, outage: 2, frames: 1}, {frame: 2, outage: 3, frames: 1}, {frame: 2, outage: 4, frames: 1}]")
	for _, h := range hosts[1:] {
		assert.Equal(t, new(0), h.Exit, h.Name)
	}
}

func TestExecKillEndsProcessesThatHideFromTheirHost(t *testing.T) {
	testkit.NeedTools(t, "python3 util-linux", "python3", "unshare")
	// One has left the host's network, and the other has lost its first thread.
	const command = `[ $D2DLAB_DEVICE = 2 ] && exec sleep 4; setsid unshare -n sh -c 'echo hidden; sleep 3; echo outlived' &
		setsid python3 -c 'import ctypes, threading; threading.Timer(3, print, ["outlived"]).start(); ctypes.CDLL(None).pthread_exit(0)' &
		sleep 60`
	assert.Equal(t, "hidden\n", execute(t, "", command, "devices=2", "churn.events=[{frame: 4, kill: 1}]")[1].Output)
}

func TestExecDevicesWaitForAPortThatTheyCanReach(t *testing.T) {
	testkit.NeedTools(t, "python3 curl", "python3", "curl")
	const server = `python3 -c 'import socket as s, os, time
early = s.create_server(("127.0.0.1", 81)), s.create_server(("::", 82), family=s.AF_INET6)
time.sleep(0.5); os.system("python3 -m http.server 80")'`
	execute(t, server, "curl -sS -o /dev/null server")
}

func TestExecUplinkIsOutOfAProgramsReach(t *testing.T) {
	parallelUnlessVirtual(t)
	testkit.NeedTools(t, "iproute2 iputils-ping", "ip", "ping")
	hosts := execute(t, "", "PATH=$PATH:/sbin; tc qdisc replace dev b2d root pfifo && ! ping -c 2 -i 0.2 -W 0.2 server", "b2d.uplink.loss=100%")
	assert.Zero(t, hosts[0].B2DBytes)
}
