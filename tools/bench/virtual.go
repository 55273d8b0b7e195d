//go:build linux

package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/results"
)

// virtual measures emulated time over the wall time of a whole command, on the virtual clock.
func (b *bench) virtual() {
	const link = "b2d={rate: 5mbit, delay: 30ms, loss: 1%}"
	if out, err := exec.Command(b.program, "exec", "--set", "clock=virtual", "--device", "which ping iperf3",
		"--out", filepath.Join(b.scratch, "probe")).CombinedOutput(); err != nil {
		fmt.Printf("| The virtual clock | not run: needs `d2dlab kernel`, ping and iperf3 (%s) | | |\n",
			strings.Join(strings.Fields(string(out[max(len(out)-200, 0):])), " "))
		return
	}
	for _, c := range []struct {
		what    string
		seconds float64
		target  float64
		args    []string
	}{
		{"Four devices ping once a second for 600 s", 600, 150, []string{
			"exec", "android", "--frames", "1400", "--device", "ping -i 1 -w 600 server",
		}},
		{"iperf3 at 5 Mbit/s for 20 s", 20, 7, []string{
			"exec", "android", "--set", "devices=1", "--set", link, "--server", "iperf3 -s", "--device", "iperf3 -c server -R -t 20 -C bbr",
		}},
		{"`run android --frames 200`", 100, 15, []string{"run", "android", "--frames", "200"}},
	} {
		var walls []float64
		var kernel string
		for range 5 {
			var wall float64
			wall, kernel = b.timeVirtually(c.args, c.seconds)
			walls = append(walls, wall)
		}
		speed := c.seconds / median(walls...)
		b.row(c.what+", on the virtual clock", fmt.Sprintf("≥ %g× real time", c.target), speed >= c.target,
			"%.1f s, %.1f×, in %s", median(walls...), speed, kernel)
	}
}

// timeVirtually makes sure that a user's programs lasted as long as they are credited with.
func (b *bench) timeVirtually(args []string, emulated float64) (seconds float64, kernel string) {
	dir := filepath.Join(b.scratch, "virtual")
	must(0, os.RemoveAll(dir))
	c, began := exec.Command(b.program, append(args, "--set", "clock=virtual", "--out", dir)...), time.Now()
	if out, err := c.CombinedOutput(); err != nil {
		log.Panicf("%v: %v\n%s", c.Args, err, out)
	}
	seconds = time.Since(began).Seconds()
	if args[0] == "run" {
		return seconds, must(results.Read(dir)).Kernel
	}
	done := must(results.ReadExecution(dir))
	if done.Seconds < emulated {
		log.Panicf("%v lasted only %.1f s", c.Args, done.Seconds)
	}
	return seconds, done.Kernel
}
