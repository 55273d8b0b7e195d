//go:build linux

package main

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

const hostile = "<script>alert(1)</script>"

// Starting a browser takes longer than a check, so all use one.
func TestInABrowser(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "chromium", "chromium")
	// The browser gets no name resolution, so nothing that it tries can leave the machine.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic",
			true), chromedp.WSURLReadTimeout(time.Minute))
	ctx, stopBrowser := chromedp.NewExecAllocator(t.Context(), options...)
	defer stopBrowser()
	browser, closeBrowser := chromedp.NewContext(ctx)
	defer closeBrowser()
	require.NoError(t, chromedp.Do(browser, chromedp.Navigate("about:blank")))
	for name, check := range map[string]func(context.Context, *testing.T){
		"reports load offline and keep text as text":                checkPages,
		"the replay agrees with the rows, and the table sorts":      checkReplay,
		"the floor plan fills its panel, and its labels keep apart": checkFloorPlan,
	} {
		t.Run(name, func(t *testing.T) { inATab(browser, t, check) })
	}
}

// inATab runs a check, and then makes sure that no page complained or asked for anything.
func inATab(browser context.Context, t *testing.T, check func(context.Context, *testing.T)) {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(browser)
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
	check(ctx, t)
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
			assert.Contains(t, []string{"svg", "g", "path", "text", "image"}, element.Name.Local, path)
		}
	}
}

func checkPages(ctx context.Context, t *testing.T) {
	needEmulation(t)
	for _, args := range [][]string{
		{"run", "liars", "--frames", "5", "--set", "clusters=2"},
		{"sim", "stadium", "--set", "clusters=250", "--frames", "20"},
		{"solve", "paper"},
		{"compare", "churn", "--frames", "50", "--seeds", "2"},
		{"sweep", "--frames", "20", "--seeds", "2", "--vary", "d2d.slots=7,9", "--vary", "name=" + hostile + ",=1+1"},
	} {
		dir := d2dlab(t, append(args, "--set", "name="+hostile, "--out", "out")...).exits(0).Dir + "/out"
		page := testkit.ReadFile(t, dir+"/report.html")
		assert.Less(t, len(page), 5_000_000)
		require.NoError(t, os.Remove(dir+"/report.html"))
		d2dlab(t, "report", dir).exits(0)
		assert.Equal(t, page, testkit.ReadFile(t, dir+"/report.html"))
		plots, _ := filepath.Glob(dir + "/plots/*.svg")
		assert.GreaterOrEqual(t, len(plots), 2)
		for _, path := range plots {
			assertPlainSVG(t, path)
		}
		for _, width := range []int64{1280, 400} {
			require.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, 800),
				chromedp.Navigate("file://"+dir+"/report.html")))
			seen, err := chromedp.Run(ctx, chromedp.Evaluate[struct {
				Text                    string
				Scripts, Plots, Overrun int
			}](`({Text: document.body.innerText, Scripts: document.querySelectorAll("script:not([type])").length, Plots: document.querySelectorAll("figure").length,
			Overrun: document.documentElement.scrollWidth - document.documentElement.clientWidth})`))
			require.NoError(t, err)
			assert.Contains(t, seen.Text, hostile)
			assert.Equal(t, []int{1, len(plots), 0}, []int{seen.Scripts, seen.Plots, seen.Overrun}, args[0])
		}
	}
}

func evaluate[T any](ctx context.Context, t *testing.T, script string) T {
	t.Helper()
	value, err := chromedp.Run(ctx, chromedp.Evaluate[T](script))
	require.NoError(t, err, script)
	return value
}

func checkReplay(ctx context.Context, t *testing.T) {
	dir := d2dlab(t, "sim", "churn", "--frames", "30", "--set", "clusters=3",
		"--set", "d2d={collision_window: 200us, loss: 5%}", "--set", "stream.code=binary",
		"--set", "churn.events=[{frame: 9, kill: 2}]", "--out", "out").exits(0).Dir + "/out"
	var want []string
	sent := 0.0
	for _, r := range testkit.ReadCSV(t, dir+"/frames.csv") {
		sent += r.Number("d2d_sent")
		want = append(want, fmt.Sprintf("Frame %s cluster %s device %s %g %s", r["frame"], r["cluster"], r["device"],
			r.Number("b2d_received")+r.Number("d2d_received"), map[string]string{"0": "short loses", "1": "full decodes"}[r["decoded"]]))
	}
	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate("file://"+dir+"/report.html")))
	seen := evaluate[struct {
		Rows           []string
		Sent, Collided float64
	}](ctx, t, `{
		const part = id => document.getElementById(id), all = query => [...document.querySelectorAll(query)], seen = {Rows: [], Sent: 0, Collided: 0};
		for (let i = 0; i < 20; i++) part("slot-back").click();
		for (let last = ""; last != part("moment").textContent; part("slot-on").click()) {
			last = part("moment").textContent;
			seen.Sent += all(".sending, .colliding").length, seen.Collided += all(".colliding").length;
			if (last.includes("its end")) seen.Rows.push(...all(".actor").map(a =>
				[last.split(",")[0], a.parentNode.firstChild.textContent, a.firstChild.textContent,
					parseInt(a.querySelector(".rank").textContent.slice(5)) + a.querySelectorAll(".useless").length,
					a.querySelectorAll(".b2d, .d2d").length == 10 ? "full" : "short", a.lastChild.textContent.split(" ")[0]].join(" ")));
		}
		seen}`)
	assert.ElementsMatch(t, want, seen.Rows)
	assert.Equal(t, sent, seen.Sent)
	assert.Positive(t, seen.Collided)

	const numbers = `[...document.querySelectorAll(".sortable tbody tr")].map(r => Number(r.cells[0].textContent))`
	assert.False(t, slices.IsSorted(evaluate[[]int](ctx, t, numbers)), "the worst come first")
	assert.Equal(t, []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12},
		evaluate[[]int](ctx, t, `document.querySelector(".sortable th").click();`+numbers))
	assert.Equal(t, 12, evaluate[[]int](ctx, t, `document.querySelector(".sortable th").click();`+numbers)[0])

	_, err := chromedp.Call(ctx, emulation.SetScriptExecutionDisabled,
		emulation.SetScriptExecutionDisabledParams{Value: true})
	require.NoError(t, err)
	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate("file://"+dir+"/report.html")))
	assert.Equal(t, []bool{true, true, true}, evaluate[[]bool](ctx, t,
		`[document.getElementById("replay").hidden, document.querySelector("figure").offsetHeight > 100, document.body.innerText.includes("delivery ratio")]`))
	_, err = chromedp.Call(ctx, emulation.SetScriptExecutionDisabled,
		emulation.SetScriptExecutionDisabledParams{Value: false})
	require.NoError(t, err)
}

func checkFloorPlan(ctx context.Context, t *testing.T) {
	dir := d2dlab(t, "sim", "plaza", "--frames", "60", "--out", "out").exits(0).Dir + "/out"
	for _, width := range []int64{1280, 400} {
		require.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, 800),
			chromedp.Navigate("file://"+dir+"/report.html")))
		seen := evaluate[struct{ Labels, Dots, Clashes, Filled float64 }](ctx, t, `{
			const boxes = query => [...document.querySelectorAll(query)].map(e => e.getBoundingClientRect());
			const meet = (a, b) => a != b && a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
			const seen = {Labels: 0, Dots: 0, Clashes: 0}, across = [];
			for (let frame = 0; frame <= document.getElementById("scene").max; frame++) {
				const labels = boxes("#floor text"), dots = boxes("#floor circle");
				seen.Labels += labels.length, seen.Dots += dots.length, across.push(...dots.map(dot => dot.left));
				seen.Clashes += labels.filter(label => [...labels, ...dots].some(other => meet(label, other))).length;
				document.getElementById("frame-on").click();
			}
			seen.Filled = (Math.max(...across) - Math.min(...across)) / boxes("#floor")[0].width;
			seen}`)
		assert.Zero(t, seen.Clashes)
		assert.Greater(t, seen.Labels, 0.8*seen.Dots)
		assert.Greater(t, seen.Filled, 0.8)
	}
}

func TestAReportNamesWhoSufferedAfterAKillEvenFromTheRowsAlone(t *testing.T) {
	t.Parallel()
	dir := d2dlab(t, "sim", "android", "--frames", "200", "--set", "clusters=3", "--set",
		"churn.events=[{frame: 100, kill: 7}]", "--out", "out").exits(0).Dir + "/out"
	unscripted := d2dlab(t, "sim", "android", "--frames", "200", "--set",
		"clusters=3", "--out", "out").exits(0).Dir + "/out"
	lostFrames := func(dir string) (frames []string) {
		for _, r := range testkit.ReadCSV(t, dir+"/frames.csv") {
			if r["device"] == "5" && r.Number("frame") >= 100 && r["decoded"] == "0" {
				frames = append(frames, r["frame"])
			}
		}
		return frames
	}
	lost, anyway := lostFrames(dir), lostFrames(unscripted)
	first := lost[slices.IndexFunc(lost, func(frame string) bool { return !slices.Contains(anyway, frame) })]
	want := fmt.Sprintf(`Device 5\D+%d\D+101\D+%d\D+frame %s\b`, len(lost), len(anyway), first)
	page := string(testkit.ReadFile(t, dir+"/report.html"))
	for _, text := range []string{
		want, "too few chunks or slots", "from 4 devices to 3", "devices 6 and 8",
	} {
		assert.True(t, regexp.MustCompile(text).MatchString(page), text)
	}
	require.NoError(t, os.Remove(dir+"/story.json"))
	d2dlab(t, "report", dir).exits(0)
	assert.True(t, regexp.MustCompile(want).Match(testkit.ReadFile(t, dir+"/report.html")))
}

func TestTheMapOfStallsIsTheSameWayUpInPDFAndPNG(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "poppler-utils", "pdftoppm")
	dir := d2dlab(t, "sim", "android", "--frames", "20", "--set", "devices=[4,1]", "--out", "out").exits(0).Dir + "/out"
	d2dlab(t, "report", dir, "--format", "pdf,png").exits(0)
	printed := command(t, "pdftoppm", "-png", dir+"/plots/stalls.pdf").exits(0).stdout.Bytes()
	for _, file := range [][]byte{printed, testkit.ReadFile(t, dir+"/plots/stalls.png")} {
		picture, err := png.Decode(bytes.NewReader(file))
		require.NoError(t, err)
		size := picture.Bounds().Size()
		_, green, _, _ := picture.At(size.X/2, size.Y/8).RGBA()
		assert.Less(t, green, uint32(0x2000), "device 5 is at the top, and loses all")
	}
}
