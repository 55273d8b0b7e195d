//go:build linux

package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/results"
)

func (b *bench) solve() {
	for _, c := range []struct {
		line  string
		limit float64
	}{
		{"solve paper", 0.1}, {"solve paper --set qoe.deficit_cap=none", 1},
		{"solve paper --set qoe.deficit_cap=none --set devices=64", 10},
		{"solve paper --set qoe.deficit_cap=none --set devices=64 --set b2d.send=[1,2,2,2]", 10},
	} {
		s := b.medians(c.line)[0]
		b.row("`"+c.line+"`", fmt.Sprintf("< %g s", c.limit), s.seconds < c.limit, "%.3f s", s.seconds)
	}
	// Two phones cannot meet the target, so the solver's grid grows to its limit.
	const pair = "sim android --frames 200 --set devices=2"
	old := b.timeWith([]string{b.release()}, pair)
	speedup, _, s := b.race(pair, 3, []string{b.release()}, []string{b.program})
	b.row("`"+pair+"`", "no slower and no larger than the release", speedup >= slowest && s.megabytes*slowest <= old.megabytes,
		"%.2f s in %.0f MB: %.1f× as fast as the release, in %.2f of its memory",
		s.seconds, s.megabytes, speedup, s.megabytes/old.megabytes)
}

func (b *bench) coding() {
	out := must(exec.Command("go", "test", "./rlc", "-run=^$", "-bench=RowByRow", "-benchtime=500ms").Output())
	for _, m := range regexp.MustCompile(`/(\w+)-(\d+)\S*\s+\d+\s+(\S+) MB/s\s+(\S+) baseline-MB/s\s+(\S+) speedup`).FindAllStringSubmatch(string(out), -1) {
		number := func(i int) float64 { return must(strconv.ParseFloat(m[i], 64)) }
		b.row(fmt.Sprintf("rlc %s, %s × 1,500 bytes, %s", m[1], m[2], runtime.GOARCH), "≥ 1×", number(5) >= 1,
			"%.0f MB/s, %.2f× reedsolomon row by row", number(3), number(5))
	}
}

func (b *bench) scaling() {
	// Memory is within a tenth, since the garbage collector's timing moves its peak by about that.
	frames := func(what string, few, many sample) {
		b.row(what+", 2,000 → 20,000 frames", "≤ 11×, no more memory",
			many.seconds <= 11*few.seconds && many.megabytes <= 1.1*few.megabytes,
			"%.1f× the time; %.0f → %.0f MB", many.seconds/few.seconds, few.megabytes, many.megabytes)
	}
	few, analysedFew := b.medians("run paper")[0], b.medians("analyze run")[0]
	many, analysedMany := b.time("run paper --frames 20000"), b.medians("analyze run")[0]
	frames("`run paper`", few, many)
	frames("`analyze` of it", analysedFew, analysedMany)
	pair := b.medians("sim churn", "sim churn --frames 20000")
	frames("`sim churn`", pair[0], pair[1])
	for _, c := range []struct {
		line     string
		clusters int
	}{
		{"run stadium --frames 20", 5}, {"sim stadium --frames 20 --no-frames", 250},
		{"sim stadium --frames 20 --no-frames", 2500},
	} {
		pair := b.medians(fmt.Sprint(c.line, " --set clusters=", c.clusters),
			fmt.Sprint(c.line, " --set clusters=", 10*c.clusters))
		b.row(fmt.Sprintf("`%s`, %d → %d devices", c.line, 4*c.clusters, 40*c.clusters), "≤ 15×",
			pair[1].seconds <= 15*pair[0].seconds,
			"%.1f× the time", pair[1].seconds/pair[0].seconds)
	}
}

// crowd weighs 1,000 devices, beside the release's.
func (b *bench) crowd() {
	oldAll, oldDevice := b.weigh(b.release())
	all, device := b.weigh(b.program)
	together, _ := b.weigh(b.program, "--in-process")
	b.row("Memory of 1,000 devices, kernel included", "no more than the release",
		all <= oldAll, "%.0f MB, against %.0f MB", all, oldAll)
	b.row("Private memory of the largest of them", "no more than the release", device <= oldDevice,
		"%.2f MB, against %.2f MB", device, oldDevice)
	b.row("Memory of 1,000 devices with `--in-process`", "≤ 0.5 of the release's",
		together <= oldAll/2, "%.0f MB, %.2f of the release's", together, together/oldAll)
}

// weigh gives the most megabytes that 1,000 devices took from the machine, and the most that one's process held.
func (b *bench) weigh(program string, flags ...string) (all, device float64) {
	available := func() float64 { return megabytes("/proc/meminfo", "MemAvailable") }
	// The kernel takes some seconds to free a thousand namespaces.
	time.Sleep(10 * time.Second)
	before := available()
	const script = `ulimit -n 1024 && exec "$0" run stadium --set clusters=250 --frames 20 --json --out run "$@"`
	b.watch(exec.Command("sh", append([]string{"-c", script, program}, flags...)...), func(pid int) {
		all = max(all, before-available())
		for _, harness := range children(pid) {
			for _, process := range children(harness) {
				device = max(device, megabytes(fmt.Sprint("/proc/", process, "/smaps_rollup"), "Anonymous"))
			}
		}
	})
	return all, device
}

func children(pid int) (found []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		text, _ := os.ReadFile(path) // A process may have ended.
		_, after, _ := strings.Cut(string(text), ") ")
		if fields := strings.Fields(after); len(fields) > 1 && fields[1] == strconv.Itoa(pid) {
			found = append(found, must(strconv.Atoi(filepath.Base(filepath.Dir(path)))))
		}
	}
	return found
}

// relay measures how much TCP the relay carries for a user's own program, with the capture on.
func (b *bench) relay() {
	const what = "TCP through the relay, in `exec`"
	if _, err := exec.LookPath("iperf3"); err != nil {
		fmt.Printf("| %s | not run: needs Debian's iperf3 | | |\n", what)
		return
	}
	dir := filepath.Join(b.scratch, "exec")
	// The server takes one client at a time, and TCP would slow down for a loss.
	c := exec.Command(b.program, "exec", "--set", "clusters=1", "--set", "devices=1", "--set", "b2d.loss=0",
		"--set", "b2d.link=relay", "--out", dir, "--server", "iperf3 -s", "--device", "iperf3 -R -t 5 -c server")
	if out, err := c.CombinedOutput(); err != nil {
		log.Panicf("%v: %v\n%s", c.Args, err, out)
	}
	done := must(results.ReadExecution(dir))
	megabits := 8 * float64(done.B2DBytes) / *done.SlowestSeconds / 1e6
	b.row(what, "≥ 100 Mbit/s", megabits >= 100, "%.0f Mbit/s", megabits)
}
