//go:build linux

package main

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/capture"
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
		run := d2dlab(t, "run", "churn", "--frames", "10", "--set", "clusters=2", "--set", settings[0], "--set", settings[1], "--out", "out").exits(0)
		path, plugin := run.Dir+"/out/capture.pcapng", run.Dir+"/d2dlab.lua"
		require.NoError(t, os.WriteFile(plugin, d2dlab(t, "dissector").exits(0).stdout.Bytes(), 0o600))
		tshark := func(args ...string) string {
			return command(t, "tshark", append([]string{"-n", "-X", "lua_script:" + plugin, "-r", path}, args...)...).exits(0).stdout.String()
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
		assert.Empty(t, tshark("-o", "udp.check_checksum:TRUE", "-Y", `!d2dlab || _ws.malformed || _ws.lua.error || udp.checksum.status == "Bad"`))
		assert.Contains(t, tshark("-T", "fields", "-e", "frame.interface_name"), "cluster-2\n")
	}
}

const hostile = "<script>alert(1)</script>"

func TestReportsLoadOfflineAndKeepTextAsText(t *testing.T) {
	needEmulation(t)
	testkit.NeedTools(t, "chromium", "chromium")
	// The browser gets no name resolution, so nothing that it tries can leave the machine.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.WSURLReadTimeout(time.Minute))
	ctx, stopBrowser := chromedp.NewExecAllocator(t.Context(), options...)
	defer stopBrowser()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	var lock sync.Mutex
	var complaints []string
	require.NoError(t, chromedp.Listen(ctx, func(event any) {
		lock.Lock()
		defer lock.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasSuffix(e.Request.URL, "/report.html") && !strings.HasPrefix(e.Request.URL, "data:") {
				complaints = append(complaints, e.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			complaints = append(complaints, "exception")
		case *log.EventEntryAdded, *runtime.EventConsoleAPICalled:
			complaints = append(complaints, fmt.Sprintf("%+v", e))
		}
	}))
	for _, args := range [][]string{
		{"run", "liars", "--frames", "5", "--set", "clusters=2"},
		{"sim", "stadium", "--set", "clusters=250"},
		{"solve", "paper"},
		{"compare", "churn", "--frames", "50"},
		{"sweep", "--frames", "20", "--seeds", "2", "--vary", "d2d.slots=7,9", "--vary", "name=" + hostile + ",=1+1"},
	} {
		dir := d2dlab(t, append(args, "--set", "name="+hostile, "--out", "out")...).exits(0).Dir + "/out"
		page := testkit.ReadFile(t, dir+"/report.html")
		assert.Less(t, len(page), 5_000_000)
		require.NoError(t, os.Remove(dir+"/report.html"))
		d2dlab(t, "report", dir).exits(0)
		assert.Equal(t, page, testkit.ReadFile(t, dir+"/report.html"))
		plots, _ := filepath.Glob(dir + "/plots/*.svg")
		assert.GreaterOrEqual(t, len(plots), 3)
		for _, path := range plots {
			assertPlainSVG(t, path)
		}
		for _, width := range []int64{1280, 360} {
			require.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, 800), chromedp.Navigate("file://"+dir+"/report.html")))
			seen, err := chromedp.Run(ctx, chromedp.Evaluate[struct {
				Text                    string
				Scripts, Plots, Overrun int
			}](`({Text: document.body.innerText, Scripts: document.scripts.length, Plots: document.querySelectorAll("svg").length,
				Overrun: document.documentElement.scrollWidth - document.documentElement.clientWidth})`))
			require.NoError(t, err)
			assert.Contains(t, seen.Text, hostile)
			assert.Equal(t, []int{0, len(plots), 0}, []int{seen.Scripts, seen.Plots, seen.Overrun}, args[0])
		}
	}
	// A page that does complain shows that the listener hears, and has heard all before it.
	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate("data:text/html,<script>throw 1</script>")))
	heard := func() []string {
		lock.Lock()
		defer lock.Unlock()
		return slices.Clone(complaints)
	}
	require.Eventually(t, func() bool { return len(heard()) > 0 }, time.Minute, time.Millisecond)
	assert.Equal(t, []string{"exception"}, heard())
}

func assertPlainSVG(t *testing.T, path string) {
	t.Helper()
	decoder := xml.NewDecoder(bytes.NewReader(testkit.ReadFile(t, path)))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return
		}
		require.NoError(t, err, path)
		if element, opens := token.(xml.StartElement); opens {
			assert.Contains(t, []string{"svg", "g", "path", "text"}, element.Name.Local, path)
		}
	}
}
