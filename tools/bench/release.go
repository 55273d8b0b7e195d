//go:build linux

package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

// release builds the commit that the file RELEASE names, once.
func (b *bench) release() string {
	program := filepath.Join(b.scratch, "release", "d2dlab")
	if _, err := os.Stat(program); err != nil {
		const build = `mkdir "$0" && git archive "$(cat RELEASE)" | tar -xC "$0" && cd "$0" && go build -o d2dlab ./cmd/d2dlab`
		if out, err := exec.Command("sh", "-c", build, filepath.Dir(program)).CombinedOutput(); err != nil {
			log.Panicf("building the release, which needs the git history: %v\n%s", err, out)
		}
	}
	return program
}

// race runs a line of d2dlab's with two programs in turns, and gives the median ratios of the first's times to
// the second's.
func (b *bench) race(line string, rounds int, first, second []string) (whole, setup float64, last sample) {
	var wholes, setups []float64
	for range rounds {
		other := b.timeWith(first, line)
		last = b.timeWith(second, line)
		if other.summary.Digest != last.summary.Digest {
			log.Panicf("%s: the digests differ", line)
		}
		wholes = append(wholes, other.seconds/last.seconds)
		setups = append(setups, other.summary.Timing.SetupSeconds/last.summary.Timing.SetupSeconds)
	}
	return median(wholes...), median(setups...), last
}

const thousandDevices = "run stadium --set clusters=250 --frames 40"

// Less than a twentieth cannot be told from noise.
const slowest = 0.95

func (b *bench) versusRelease() {
	for _, c := range []struct {
		line   string
		rounds int
	}{
		{"run paper", 5}, {"run stadium", 3}, {thousandDevices, 1},
		{"sim stadium --set clusters=25000 --frames 30 --no-frames", 1},
		{"sim churn --frames 20000", 5}, {"sim paper --frames 50000", 5}, {"sim paper", 21},
	} {
		speedup, setup, s := b.race(c.line, c.rounds, []string{b.release()}, []string{b.program})
		b.speedRow(c.line, s, speedup, setup)
	}
}

func (b *bench) inProcess() {
	for _, c := range []struct {
		line   string
		rounds int
	}{{"run paper", 5}, {"run stadium", 3}, {thousandDevices, 1}} {
		line := c.line + " --in-process"
		speedup, setup, s := b.race(line, c.rounds, []string{b.release()}, []string{b.program})
		b.speedRow(line, s, speedup, setup)
	}
}

func (b *bench) speedRow(line string, s sample, speedup, setup float64) {
	pace := fmt.Sprintf("%.0f,000 device-frames/s", float64(s.summary.DeviceFrames)/s.seconds/1e3)
	if strings.HasPrefix(line, "run") {
		pace = fmt.Sprintf("%.1f× real time, set up in %.2f s and %.2f× as fast",
			float64(s.summary.Frames)/2/s.seconds, s.summary.Timing.SetupSeconds, setup)
	}
	b.row("`"+line+"`", fmt.Sprintf("≥ %g× the release", slowest), speedup >= slowest,
		"%.2f s, %s, %.2f× the release", s.seconds, pace, speedup)
}

func (b *bench) cores() {
	const line = "run stadium"
	if runtime.NumCPU() < 2 {
		fmt.Println("| Two cores against one | not run: needs two | | |")
		return
	}
	var allowed unix.CPUSet
	must(0, unix.SchedGetaffinity(0, &allowed))
	var cores []string
	for core := 0; len(cores) < 2; core++ {
		if allowed.IsSet(core) {
			cores = append(cores, fmt.Sprint(core))
		}
	}
	speedup, _, _ := b.race(line, 3, []string{"taskset", "-c", cores[0], b.program},
		[]string{"taskset", "-c", strings.Join(cores, ","), b.program})
	b.row("`"+line+"`, two cores against one", "≥ 1.7×", speedup >= 1.7, "%.2f×", speedup)
}
