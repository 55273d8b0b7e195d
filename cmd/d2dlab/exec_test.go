//go:build linux

package main

import (
	"bytes"
	"crypto/rand"
	"encoding/xml"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

type junitCase struct {
	Name    string `xml:"name,attr"`
	Class   string `xml:"classname,attr"`
	Failure string `xml:"failure"`
	Error   string `xml:"error"`
	Skipped string `xml:"skipped"`
	Output  string `xml:"system-out"`
}

func junitCases(j *job) (cases []junitCase, failed []string) {
	j.t.Helper()
	var file struct {
		Cases []junitCase `xml:"testsuite>testcase"`
	}
	require.NoError(j.t, xml.Unmarshal(testkit.ReadFile(j.t, j.Dir+"/junit.xml"), &file))
	for _, c := range file.Cases {
		if c.Failure+c.Error != "" {
			failed = append(failed, c.Name)
		}
	}
	return file.Cases, failed
}

func TestJUnitShowsWhichBoundBroke(t *testing.T) {
	t.Parallel()
	digest := summary(d2dlab(t, "sim", "--frames", "30", "--json").exits(0)).Digest
	bounds := "expect={digest: " + strings.ToUpper(digest[:12]) + ", delivery_ratio: {min: 0.5}, b2d_savings: {min: 99%}}"
	cases, failed := junitCases(d2dlab(t, "sim", "--frames", "30", "--set", bounds, "--junit", "junit.xml").exits(3))
	assert.Len(t, cases, 5)
	assert.Equal(t, []string{"expect.b2d_savings"}, failed)
	cases, failed = junitCases(d2dlab(t, "sweep", "--frames", "30", "--seeds", "2", "--set",
		"expect.digest="+digest, "--junit", "junit.xml").exits(3))
	assert.Len(t, cases, 6)
	assert.Equal(t, []string{"expect.digest"}, failed, "the second seed's")
	cases, _ = junitCases(d2dlab(t, "sim", "--set", "expect.digest=abc", "--junit", "junit.xml").exits(2))
	assert.Contains(t, cases[0].Error, "12 to 64 hexadecimal digits")
}

func TestExecNamesAFailureAndKeepsTextAsItIs(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	const text = `<b>"a" & $HOME </b> ]]>`
	const line = `printf '%s\n\033\n' '` + text + `'; exit $((D2DLAB_DEVICE == 2))`
	j := d2dlab(t, "exec", "android", "--set", "name='"+text+"'", "--device", line,
		"--out", "out", "--junit", "junit.xml").exits(1)
	assert.Contains(t, j.stderr.String(), "device-2 ended with exit 1. Its log ends:\n  "+text)
	assert.Contains(t, j.stderr.String(), "only d2dlab's own nodes use them: b2d.send")
	assert.Equal(t, text+"\n\x1b\n", string(testkit.ReadFile(t, j.Dir+"/out/logs/device-4.log")))
	cases, failed := junitCases(j)
	assert.Equal(t, []string{"device-2"}, failed)
	assert.Equal(t, "exec "+text, cases[1].Class)
	assert.Contains(t, cases[1].Output, line)
	assert.NotContains(t, string(testkit.ReadFile(t, j.Dir+"/out/report.html")), "<b>\"")
}

func TestExecLeavesNothingOfCommandsThatHangForkOrFlood(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	const unruly = `trap '' TERM; setsid sleep 600 & case $D2DLAB_DEVICE in 1) exec yes;; 2) exit;; esac; sleep 600`
	j := d2dlab(t, "exec", "android", "--frames", "2", "--device", unruly, "--server",
		"true", "--out", "out", "--json").exits(0)
	assert.Empty(t, j.processes())
	assert.Equal(t, "end", printed[results.Execution](j).Hosts[1].Stopped)
	assert.Less(t, len(testkit.ReadFile(t, j.Dir+"/out/logs/device-1.log")), 11<<20)

	j = d2dlab(t, "exec", "android", "--device", unruly).start()
	require.Eventually(t, func() bool { return j.processes()["yes"] > 0 }, time.Minute, 10*time.Millisecond)
	require.NoError(t, j.Process.Kill())
	j.exits(-1)
	assert.Eventually(t, func() bool { return len(j.processes()) == 0 }, time.Minute, 10*time.Millisecond)
}

func TestExecCarriesTCPAcrossLossAndMulticast(t *testing.T) {
	needEmulation(t)
	testkit.NeedTools(t, "python3", "python3")
	testkit.NeedTools(t, "curl", "curl")
	const multicast = `python3 -c '
import socket, time
s = socket.socket(type=socket.SOCK_DGRAM); s.bind(("", 9)); s.settimeout(20)
s.setsockopt(0, socket.IP_ADD_MEMBERSHIP, socket.inet_aton("239.1.1.1") + bytes(4)); s.setsockopt(0, socket.IP_MULTICAST_LOOP, 0)
for _ in range(40): s.sendto(b"hi", ("239.1.1.1", 9)); time.sleep(0.05)
s.recv(9)'`
	j := d2dlab(t, "exec", "android", "--frames", "240", "--set", "b2d.loss=10%", "--json", "--server", "python3 -m http.server 80",
		"--device", "curl -fsS --noproxy '*' $D2DLAB_SERVER/file | cmp - file && "+multicast)
	file := make([]byte, 100_000)
	_, _ = rand.Read(file) // It never fails.
	require.NoError(t, os.WriteFile(j.Dir+"/file", file, 0o600))
	for _, h := range printed[results.Execution](j.exits(0)).Hosts[1:] {
		assert.Equal(t, new(0), h.Exit, h.Output)
		assert.Positive(t, h.D2DBytes)
	}
}

// screen is what a terminal has shown.
type screen struct {
	sync.Mutex
	text bytes.Buffer
}

func (s *screen) Write(p []byte) (int, error) {
	s.Lock()
	defer s.Unlock()
	return s.text.Write(p)
}

func (s *screen) shows(text string) bool {
	s.Lock()
	defer s.Unlock()
	return strings.Contains(s.text.String(), text)
}

func TestShellHasATerminalJobControlAndAnExitStatus(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	piped := d2dlab(t, "shell", "android", "--on", "server")
	piped.Stdin = strings.NewReader("echo $D2DLAB_B2D; exit 9")
	assert.Equal(t, "10.0.0.1\n", piped.exits(9).stdout.String())

	assert.Contains(t, d2dlab(t, "shell", "--server", "echo no; exit 5").exits(1).stderr.String(),
		"server ended with exit 5")

	j := d2dlab(t, "shell", "android", "--on", "3", "--frames", "1")
	j.Stdout, j.Stderr, j.Env = nil, nil, append(j.Env, "SHELL=/bin/sh")
	// The user's terminal knows UTF-8, which a new one does not.
	j.Path, j.Args = "/bin/sh", append([]string{"sh", "-c", `stty iutf8 && exec "$@"`, "sh"}, j.Args...)
	terminal, err := pty.StartWithSize(j.Cmd, &pty.Winsize{Rows: 31, Cols: 97})
	require.NoError(t, err)
	defer terminal.Close()
	var shown screen
	go func() { _, _ = io.Copy(&shown, terminal) }() // It ends with the terminal.
	for _, step := range [][2]string{
		{"echo $D2DLAB_D2D $(stty size)\n", "10.2.0.3 31 97"}, {"echo bytes$(printf aé\x7f | wc -c)\n", "bytes1"},
		{"sh -c 'echo up$((1+1)); exec sleep 600'\n", "up2"},
		{"\x1a", "Stopped"}, {"kill -9 %1; wait; echo done$((1+1))\n", "done2"},
	} {
		_, err := terminal.WriteString(step[0])
		require.NoError(t, err)
		require.Eventually(t, func() bool { return shown.shows(step[1]) }, time.Minute, 10*time.Millisecond, step[1])
	}
	_, err = terminal.WriteString("exit 7\nexit 7\n")
	require.NoError(t, err)
	assert.Empty(t, j.exits(7).processes())
}

// A container that masks a part of /sys forbids its users to mount a whole one.
func TestExecGoesOnWithoutWhatAContainerForbids(t *testing.T) {
	t.Parallel()
	j := confined(t, `mount -t tmpfs masked /sys/class
		unshare --map-root-user $D2DLAB exec --device 'uname -n | grep device-'`).exits(0)
	assert.Equal(t, 1, strings.Count(j.stderr.String(), "warning: /sys/class/net does not show"))
}

func TestAsRootAnOrdinaryUsersHostsHaveTheirOwnIdentity(t *testing.T) {
	t.Parallel()
	const check = `getent hosts server && [ $(uname -n) = device-$D2DLAB_DEVICE ] && [ -e /sys/class/net/d2d ] &&
		[ "$(ls /sys/fs/cgroup)" = "$CGROUPS" ]`
	j := command(t, "sh", "-c", `CGROUPS=$(ls /sys/fs/cgroup) $D2DLAB exec --device "$0"`, check).asStrangerIn(home(t))
	assert.NotContains(t, j.exits(0).stderr.String(), "on this machine")
}
