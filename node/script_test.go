package node_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
)

var update = flag.Bool("update", false, "write the output of the scripts in testdata again")

// A script is a scenario of one cluster, a line of dashes, and what then happens.
func TestScripts(t *testing.T) {
	for _, name := range node.Names() {
		path := "testdata/" + name + ".txt"
		scenario, want, _ := strings.Cut(string(testkit.ReadFile(t, path)), "----\n")
		s, err := scenarios.Parse([]byte(scenario))
		require.NoError(t, err)
		require.Equal(t, name, s.Rules().Allocator)
		if got := play(t, s.Rules(), 4); *update {
			require.NoError(t, os.WriteFile(path, []byte(scenario+"----\n"+got), 0o600))
		} else {
			assert.Equal(t, want, got, "if the change is meant, run `make generate`")
		}
	}
}

// cluster is the smallest driver: perfect links, and a clock that jumps to the next deadline.
type cluster struct {
	rules   *node.Rules
	devices []*node.Device
	monitor *node.Monitor
	story   strings.Builder
	// reports wait, so that the story ends one frame before it begins the next.
	reports []string
}

func play(t *testing.T, r *node.Rules, size int) string {
	t.Helper()
	c, server := &cluster{rules: r, monitor: node.NewMonitor(r, nil)}, node.NewServer(r, nil)
	allocator, _ := node.BuiltIn(r.Allocator)
	for n := range size {
		device, err := node.NewDevice(r, node.Role{Device: wire.Device(n + 1), First: 1, Last: r.Frames}, allocator, nil)
		require.NoError(t, err)
		c.devices = append(c.devices, device)
	}
	for k := range r.Frames + 2 {
		c.runUntil(t, r.Open(k))
		if k > 0 && k <= r.Frames {
			fmt.Fprintf(&c.story, "frame %d\n%s\n", k, strings.Join(c.reports, "\n"))
			c.reports = nil
		}
		require.NoError(t, server.Load(k+1))
		for n, device := range c.devices {
			for chunk := range server.Chunks(r.Begin(k), wire.Device(n+1), []int{3, 4, 5}) {
				device.Receive(chunk)
			}
		}
		if schedule := new(wire.Packet); c.monitor.Schedule(r.Announce(k), k, schedule) {
			c.carry(schedule)
		}
	}
	return c.story.String()
}

func (c *cluster) runUntil(t *testing.T, end time.Duration) {
	t.Helper()
	var out node.Output
	for {
		next := slices.MinFunc(c.devices, func(a, b *node.Device) int {
			return int(min(a.Deadline(), end) - min(b.Deadline(), end))
		})
		if next.Deadline() >= end {
			return
		}
		require.NoError(t, next.Tick(next.Deadline(), &out))
		for i := range out.Packets {
			c.carry(&out.Packets[i])
		}
	}
}

func (c *cluster) carry(p *wire.Packet) {
	c.tell(p)
	c.monitor.Receive(p)
	for _, device := range c.devices {
		device.Receive(p)
	}
}

func (c *cluster) tell(p *wire.Packet) {
	say := func(format string, args ...any) { fmt.Fprintf(&c.story, format+"\n", args...) }
	phases := map[node.Phase]string{
		node.Lost: "cannot finish anyway", node.Spare: "has a chunk to spare",
		node.Tight: "gives up its block", wire.Recoding: "recodes",
	}
	switch blocks := c.rules.Lattice.Blocks; p.Kind {
	case wire.Status:
		if past := p.Previous; p.Block > 1 {
			say("  device %d heard %d and %s; its deficit is now %g", p.Device, past.D2DReceived,
				map[bool]string{true: "decodes", false: "loses the block"}[past.Decoded], blocks(past.Deficit))
		}
	case wire.Report:
		c.reports = append(c.reports,
			fmt.Sprintf("  device %d reports %d chunks and a deficit of %g", p.Device, p.Chunks, blocks(p.Deficit)))
	case wire.Schedule:
		for _, turn := range p.Turns {
			say("  the monitor gives device %d the next %d: it %s", turn.Device, turn.Slots, phases[node.Phase(turn.Phase)])
		}
	case wire.Seats:
		say("  the monitor seats devices %v", p.Seated)
	case wire.D2DChunk:
		say("  slot %d: device %d sends after %6.3f ms; it %s",
			p.Slot, p.Device, p.Backoff.Seconds()*1000, phases[node.Phase(p.Phase)])
	default:
	}
}
