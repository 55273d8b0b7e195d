//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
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
