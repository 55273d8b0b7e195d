//go:build linux

package main

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

func TestHostsKeepTheirFoldersAndReportFigures(t *testing.T) {
	needEmulation(t)
	const device = `cd $D2DLAB_OUT; mkdir sub; echo $D2DLAB_SEED $D2DLAB_GROUP $D2DLAB_PARAM_WINDOW $D2DLAB_PARAM_OLD > sub/seen
		ln -s /etc/passwd link; ln -s /etc folder; truncate -s 1T large
		[ $D2DLAB_DEVICE = 3 ] || echo "{\"<b>=x\": $D2DLAB_DEVICE}" > figures.json; exec sleep 60`
	j := d2dlab(t, "exec", "android", "--seed", "7", "--set", "devices=3", "--set", "params.window=$(four)", "--out", "out",
		"--set", "groups=[{name: edge, devices: [2], b2d: {loss: 1%}}]", "--set", "churn.events=[{frame: 3, kill: 1}]",
		"--junit", "junit.xml", "--until", "server", "--server", "timeout 2 python3 -m http.server; true", "--device", device)
	j.Env = append(j.Env, "D2DLAB_PARAM_OLD=inherited")
	assert.Regexp(t, `<b>=x +1.5 +mean of 2 of the 3 devices`, j.exits(0).stdout.String())
	assert.Regexp(t, `(?s)9 of the files .* not in the result.*only 2 of 3 devices reported <b>=x`, j.stderr.String())
	for host, group := range map[string]string{"device-1": "others", "device-2": "edge"} {
		assert.Equal(t, "7 "+group+" $(four)\n", string(testkit.ReadFile(t, j.Dir+"/out/hosts/"+host+"/sub/seen")))
		kept, _ := os.ReadDir(j.Dir + "/out/hosts/" + host)
		assert.Len(t, kept, 2)
	}
	e, err := results.ReadExecution(j.Dir + "/out")
	require.NoError(t, err)
	assert.Equal(t, &results.Figures{"<b>=x": 2}, e.Hosts[2].Figures)
	assert.Equal(t, "until", e.Hosts[2].Stopped)
	assert.Zero(t, e.Unfinished)
	assert.NotContains(t, string(testkit.ReadFile(t, j.Dir+"/out/report.html")), "<b>=x")
	assert.Contains(t, string(testkit.ReadFile(t, j.Dir+"/junit.xml")), "&lt;b&gt;=x = 1.5")
}

func TestMalformedFiguresAndAnUnknownLastHostAreNamed(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	j := d2dlab(t, "exec", "--device", `[ $D2DLAB_DEVICE != 2 ] || echo '{"a": NaN}' > $D2DLAB_OUT/figures.json`).exits(1)
	assert.Contains(t, j.stderr.String(), `the figures.json of device-2 cannot be read: its "a" is not a number`)
	for _, host := range []string{"server", "device-99", "0", "phone"} {
		assert.Contains(t, d2dlab(t, "exec", "--device", "true", "--until", host).exits(2).stderr.String(), "--until "+host)
	}
}

func TestDiffFindsTheFrameOfAMovedEventAndTakesSimForRun(t *testing.T) {
	t.Parallel()
	needEmulation(t)
	play := func(engine string, frame int) string {
		event := fmt.Sprintf("churn.events=[{frame: %d, kill: 3}]", frame)
		return d2dlab(t, engine, "android", "--frames", "40", "--set", event, "--out", "out").exits(0).Dir + "/out"
	}
	first := play("sim", 15)
	assert.Equal(t, "The two results are the same.", verdict(d2dlab(t, "diff", first, play("run", 15)).exits(0)))
	assert.Equal(t, "The runs first differ in frame 15.", verdict(d2dlab(t, "diff", play("sim", 25), first).exits(3)))
}

func TestDiffTakesAStoredRunOfTheFirstReleaseForItsRepeat(t *testing.T) {
	t.Parallel()
	stored, err := os.Getwd()
	require.NoError(t, err)
	stored += "/" + checkout + "/results/testdata/format-1"
	repeat := d2dlab(t, "sim", stored, "--out", "out").exits(0).Dir + "/out"
	assert.True(t, printed[results.Diff](d2dlab(t, "diff", stored, repeat, "--json").exits(0)).Same)
}

func TestVirtualTutorialOfOnesOwnProtocolGivesAFigureThatRepeats(t *testing.T) {
	needKernel(t)
	testkit.NeedTools(t, "python3 tshark", "python3", "tshark")
	blocks := commandsOf(t, "docs/own-protocol.md")
	dir := follow(t, blocks...).Dir + "/runs"
	assert.Contains(t, string(testkit.ReadFile(t, dir+"/retries/plots/figures-delivery-ratio.pdf")), "/FontFile2")
	points := testkit.ReadCSV(t, dir+"/retries/points.csv")
	require.Len(t, points, 4)
	for retries, p := range points {
		// A block needs all its ten pieces, and each try loses a fifth.
		want := math.Pow(1-math.Pow(0.2, float64(retries+1)), 10)
		assert.InDelta(t, want, p.Number("figures.delivery_ratio"), 0.1)
		assert.Positive(t, p.Number("figures.delivery_ratio_ci95"))
	}
	e, err := results.ReadExecution(dir + "/mine")
	require.NoError(t, err)
	again := testkit.ReadCSV(t, dir+"/retries/sweep.csv")[10]
	assert.Equal(t, []string{"2", "1", *e.Digest}, []string{again["params.retries"], again["seed"], again["digest"]})

	delivery, cellularBytes := countFromCapture(t, dir+"/mine/capture.pcapng")
	assert.InDelta(t, delivery, e.Figures["delivery_ratio"], 1e-9)
	assert.Equal(t, cellularBytes, e.B2DBytes)
}

// countFromCapture measures examples/stream by what tshark shows to have reached each phone.
func countFromCapture(t *testing.T, path string) (delivery float64, cellularBytes int64) {
	t.Helper()
	fields := command(t, "tshark", "-r", path, "-d", "udp.port==7000,data", "-Y", "udp", "-T", "fields", "-e", "frame.time_epoch",
		"-e", "frame.interface_name", "-e", "ip.len", "-e", "data.data").exits(0).stdout.String()
	type atPhone struct {
		phone string
		block uint32
	}
	pieces, last := map[atPhone]map[byte]bool{}, 0.0
	asked := map[atPhone]bool{}
	for line := range strings.Lines(fields) {
		var link, payload string
		var length int64
		_, err := fmt.Sscan(line, &last, &link, &length, &payload)
		require.NoError(t, err)
		head, err := hex.DecodeString(payload[:14])
		require.NoError(t, err)
		way, phone, _ := strings.Cut(link, "-")
		at := atPhone{phone, binary.BigEndian.Uint32(head[1:])}
		switch {
		case way == "b2d" && head[0] == 'A':
			asked[at] = true
		case way != "b2d" && way != "d2d" || head[0] != 'P':
		case way == "b2d":
			cellularBytes += length
			fallthrough
		case last < float64(at.block+2)/2:
			if pieces[at] == nil {
				pieces[at] = map[byte]bool{}
			}
			pieces[at][head[6]] = true
		}
	}
	var due, played float64
	for at := range asked {
		if float64(at.block+2)/2 <= last {
			due++
			if len(pieces[at]) == 10 {
				played++
			}
		}
	}
	return played / due, cellularBytes
}
