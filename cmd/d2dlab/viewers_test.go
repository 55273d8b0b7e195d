//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node/wire"
)

// decoded is our own reading of a capture, in the fields that tshark is asked for.
type decoded []string

func (d *decoded) Observe(_ wire.Tap, _ time.Duration, p *wire.Packet) {
	line := fmt.Sprint(p.Kind)
	if p.Kind == wire.D2DChunk {
		line += fmt.Sprintf(" %d %d %d %d %g", p.Block, p.Device, p.Slot, p.Phase, float64(p.Deficit)/float64(p.Steps))
	}
	*d = append(*d, line)
}
func (d *decoded) Stray()     { *d = append(*d, "stray") }
func (d *decoded) Err() error { return nil }

func TestTsharkWithTheDissectorAgreesWithOurDecoder(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	testkit.NeedTools(t, "tshark", "tshark")
	for _, settings := range [][]string{{"capture=full", "d2d.allocator=central"}, {"capture=headers", "d2d.loss=10%"}} {
		run := d2dlab(t, "run", "churn", "--frames", "10", "--set", "clusters=2", "--set",
			settings[0], "--set", settings[1], "--out", "out").exits(0)
		path, plugin := run.Dir+"/out/capture.pcapng", run.Dir+"/d2dlab.lua"
		require.NoError(t, os.WriteFile(plugin, d2dlab(t, "dissector").exits(0).stdout.Bytes(), 0o600))
		tshark := func(args ...string) string {
			return command(t, "tshark",
				append([]string{"-n", "-X", "lua_script:" + plugin, "-r", path}, args...)...).exits(0).stdout.String()
		}
		var ours, theirs decoded
		_, err := capture.Read(bytes.NewReader(testkit.ReadFile(t, path)), &ours)
		require.NoError(t, err)
		for line := range strings.Lines(tshark(strings.Fields("-T fields -e d2dlab.kind -e d2dlab.block -e d2dlab.sender -e d2dlab.slot -e d2dlab.phase -e d2dlab.deficit")...)) {
			if fields := strings.Fields(line); len(fields) > 0 && fields[0] != fmt.Sprint(wire.D2DChunk) {
				line = fields[0]
			}
			theirs = append(theirs, strings.Join(strings.Fields(line), " "))
		}
		assert.Greater(t, len(ours), 1000)
		assert.Equal(t, ours, theirs)
		assert.Empty(t, tshark("-o", "udp.check_checksum:TRUE", "-Y",
			`!d2dlab || _ws.malformed || _ws.lua.error || udp.checksum.status == "Bad"`))
		assert.Contains(t, tshark("-T", "fields", "-e", "frame.interface_name"), "cluster-2\n")
	}
}

// tshark prints some fields of the packets of a run's capture that pass a filter, with our dissector loaded.
func tshark(t *testing.T, dir, filter string, fields ...string) (rows [][]string) {
	t.Helper()
	testkit.NeedTools(t, "tshark", "tshark")
	plugin := t.TempDir() + "/d2dlab.lua"
	require.NoError(t, os.WriteFile(plugin, d2dlab(t, "dissector").exits(0).stdout.Bytes(), 0o600))
	args := []string{"-n", "-X", "lua_script:" + plugin, "-r", dir + "/capture.pcapng", "-Y", filter, "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	for line := range strings.Lines(command(t, "tshark", args...).exits(0).stdout.String()) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(text, 64)
	require.NoError(t, err)
	return n
}

func TestTheDissectorNamesPlainPieces(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	run := d2dlab(t, "run", "paper", "--frames", "1", "--set", "stream.code=none", "--set", "b2d.send=3",
		"--set", "d2d.slots=10", "--out", "out").exits(0)
	assert.Equal(t, [][]string{{"none", "9"}, {"none", "0"}, {"none", "1"}},
		tshark(t, run.Dir+"/out", `frame.interface_name == "b2d-4"`, "d2dlab.code", "d2dlab.piece"))
	assert.Equal(t, [][]string{{"6", "9,0,1"}, {"7", "0,1,2,3,4,5,6,7,8,9"}}, tshark(t, run.Dir+"/out",
		`frame.interface_name == "cluster-1" && (d2dlab.kind == 7 || d2dlab.kind == 6 && d2dlab.sender == 4)`,
		"d2dlab.kind", "d2dlab.piece"))
}

func TestTsharkNeverCountsMoreThanTheCellCanSend(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	const frames, devices, capacity = 300, 8, 700_000 / 2 / 8
	run := d2dlab(t, "run", "demo", "--frames", fmt.Sprint(frames), "--set", "b2d.cell=700kbit", "--in-process",
		"--out", "out").exits(0)
	assert.Regexp(t, `cell\D+100\.00%`, run.stdout.String())
	assert.FileExists(t, run.Dir+"/out/plots/cell-load.svg")
	byFrame, byDevice := map[int]float64{}, map[string]float64{}
	for _, p := range tshark(t, run.Dir+"/out", `frame.interface_name == "uplink" && d2dlab.kind == 3`,
		"frame.time_epoch", "frame.len", "ip.dst") {
		byFrame[int(2*number(t, p[0]))] += number(t, p[1])
		byDevice[p[2]]++
	}
	require.Len(t, byFrame, frames)
	for _, sent := range byFrame {
		require.LessOrEqual(t, sent, float64(capacity))
		require.Greater(t, sent, float64(capacity-1590))
	}
	require.Len(t, byDevice, devices)
	for _, chunks := range byDevice {
		assert.InEpsilon(t, 27.*frames/devices, chunks, 0.035)
	}
}

func TestProgramsShareTheCellEqually(t *testing.T) {
	needEmulation(t)
	testkit.NeedTools(t, "iperf3", "iperf3")
	// Device N asks for N times as much as all can have together.
	run := d2dlab(t, "exec", "paper", "--set", "devices=3", "--set", "b2d.cell=4mbit", "--frames", "6", "--out", "out",
		"--server", "for n in 1 2 3; do iperf3 -s -p 520$n & done; wait",
		"--device", "sleep 0.3; iperf3 -u -R -b $((4 * D2DLAB_DEVICE))M -p 520$D2DLAB_DEVICE -c $D2DLAB_SERVER").exits(0)
	assert.Contains(t, run.stdout.String(), "The cell was full in")
	packets := tshark(t, run.Dir+"/out", `frame.interface_name contains "b2d-" && ip.src == 10.0.0.1 && !icmp`,
		"frame.time_relative", "frame.len", "ip.dst")
	byDevice, sent := map[string]float64{}, 0.0
	for _, p := range packets {
		sent += number(t, p[1])
		// A busy machine can deliver late, and then several at once, but never early.
		require.LessOrEqual(t, sent, 500_000*number(t, p[0])+1514)
		if number(t, p[0]) > 1 {
			byDevice[p[2]] += number(t, p[1])
		}
	}
	require.Len(t, byDevice, 3)
	assert.InEpsilon(t, byDevice["10.1.0.1"], byDevice["10.1.0.3"], 0.1)
}
