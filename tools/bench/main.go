//go:build linux

// Command bench measures the program named by its argument against the speed
// targets, beside the baselines, and prints a Markdown table.
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/d2dlab/d2dlab/results"
)

type bench struct {
	program, scratch string
	missed           int
}

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: bench PROGRAM [PART...]")
	}
	b := &bench{program: must(filepath.Abs(os.Args[1])), scratch: must(os.MkdirTemp("", "d2dlab-bench"))}
	defer os.RemoveAll(b.scratch)
	processor := regexp.MustCompile(`model name\s*: (.*)|\z`).FindSubmatch(must(os.ReadFile("/proc/cpuinfo")))[1]
	fmt.Printf("%d cores of %s, %s, %s\n\n| Measure | Result | Target | Met |\n| --- | --- | --- | --- |\n",
		runtime.NumCPU(), processor, "Linux "+
			strings.TrimSpace(string(must(os.ReadFile("/proc/sys/kernel/osrelease")))), runtime.Version())
	for _, part := range []struct {
		name    string
		measure func()
	}{
		{"release", b.versusRelease}, {"in-process", b.inProcess}, {"cores", b.cores}, {"solve", b.solve},
		{"rlc", b.coding}, {"scaling", b.scaling}, {"setup", b.setup}, {"crowd", b.crowd}, {"relay", b.relay},
		{"virtual", b.virtual},
	} {
		if len(os.Args) == 2 || slices.Contains(os.Args[2:], part.name) {
			part.measure()
		}
	}
	fmt.Printf("\nTargets missed: %d\n", b.missed)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func (b *bench) row(measure, target string, met bool, format string, args ...any) {
	verdict := "yes"
	if !met {
		verdict = "**no**"
		b.missed++
	}
	fmt.Printf("| %s | %s | %s | %s |\n", measure, fmt.Sprintf(format, args...), target, verdict)
}

// sample is one whole command, from its start to its exit.
type sample struct {
	seconds float64
	// megabytes is the peak resident memory of its largest process.
	megabytes float64
	summary   results.Summary
}

// time runs a command line of d2dlab's. The result folder is named after the command.
func (b *bench) time(line string) sample { return b.timeWith([]string{b.program}, line) }

func (b *bench) timeWith(program []string, line string) sample {
	args := strings.Fields(line)
	if args[0] == "run" {
		settle()
	}
	return b.watch(exec.Command(program[0], slices.Concat(program[1:], args, []string{"--json", "--out", args[0]})...),
		func(int) {})
}

// settle lets the kernel finish tearing down the last network, under a lock that the next needs.
func settle() { time.Sleep(3 * time.Second) }

// watch calls during, with the process id, until the command ends.
func (b *bench) watch(c *exec.Cmd, during func(pid int)) sample {
	var stdout, stderr bytes.Buffer
	c.Dir, c.Stdout, c.Stderr = b.scratch, &stdout, &stderr
	// The release would refuse a folder with files that it does not know.
	if !slices.Contains(c.Args, "analyze") {
		must(0, errors.Join(os.RemoveAll(b.scratch+"/run"), os.RemoveAll(b.scratch+"/sim")))
	}
	began := time.Now()
	ended := make(chan error, 1)
	if err := c.Start(); err != nil {
		log.Panic(err)
	}
	go func() { ended <- c.Wait() }()
	for {
		select {
		case <-time.After(time.Second):
			during(c.Process.Pid)
		case err := <-ended:
			s := sample{seconds: time.Since(began).Seconds()}
			if err != nil || json.Unmarshal(stdout.Bytes(), &s.summary) != nil {
				log.Panicf("%v: %v\n%s", c.Args, err, &stderr)
			}
			if usage, ok := c.ProcessState.SysUsage().(*syscall.Rusage); ok {
				s.megabytes = float64(usage.Maxrss) / 1024
			}
			return s
		}
	}
}

// medians runs the command lines in turn, three times over, so that noise hits all alike.
func (b *bench) medians(lines ...string) []sample {
	samples := make([][]sample, len(lines))
	for range 3 {
		for i, line := range lines {
			samples[i] = append(samples[i], b.time(line))
		}
	}
	middle := make([]sample, len(lines))
	for i, s := range samples {
		middle[i] = sample{
			median(s[0].seconds, s[1].seconds, s[2].seconds),
			median(s[0].megabytes, s[1].megabytes, s[2].megabytes), s[0].summary,
		}
	}
	return middle
}

func median(values ...float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// megabytes sums the named lines of a /proc file that counts in kB.
func megabytes(path, names string) (sum float64) {
	text, _ := os.ReadFile(path) // A process may have ended.
	for _, match := range regexp.MustCompile(`(?m)^(?:`+names+`):\s+(\d+)`).FindAllSubmatch(text, -1) {
		sum += must(strconv.ParseFloat(string(match[1]), 64)) / 1024
	}
	return sum
}
