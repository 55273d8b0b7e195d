//go:build linux

package main

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
)

const checkout = "../.."

var program string

// TestMain builds the program once. The tests run side by side, but for those that count a user's
// processes, and those in which something must happen within a second or two of the machine's clock.
func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "d2dlab-e2e")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "d2dlab")
	build := exec.Command("go", "build", "-ldflags=-w", "-o", program, checkout+"/cmd/d2dlab")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil || os.Chmod(dir, 0o755) != nil {
		log.Panic(string(out), err)
	}
	skipPythonShims()
	m.Run()
}

// skipPythonShims puts Python itself first on the PATH. A wrapper such as pyenv's takes longer to start than most tests' programs run.
func skipPythonShims() {
	if dir, err := exec.Command("python3", "-c", "import os, sys; print(os.path.dirname(sys.executable), end='')").Output(); err == nil {
		_ = os.Setenv("PATH", string(dir)+":"+os.Getenv("PATH")) // If it fails, the wrapper does the job.
	}
}

// job is one started command. All its processes carry its mark in their environment.
type job struct {
	*exec.Cmd
	t              *testing.T
	mark           string
	stdout, stderr bytes.Buffer
}

func command(t *testing.T, name string, args ...string) *job {
	t.Helper()
	j := &job{Cmd: exec.CommandContext(t.Context(), name, args...), t: t, mark: "D2DLAB_TEST_MARK=" + rand.Text()}
	j.Dir, j.Stdout, j.Stderr = t.TempDir(), &j.stdout, &j.stderr
	j.Env = append(os.Environ(), j.mark, "D2DLAB="+program)
	return j
}

func d2dlab(t *testing.T, args ...string) *job { t.Helper(); return command(t, program, args...) }

func (j *job) start() *job {
	j.t.Helper()
	require.NoError(j.t, j.Start())
	return j
}

// exits runs the command if need be, and requires an exit status.
func (j *job) exits(status int) *job {
	j.t.Helper()
	if j.Process == nil {
		j.start()
	}
	_ = j.Wait() // The status is checked below.
	require.Equal(j.t, status, j.ProcessState.ExitCode(), "%v\n%s%s", j.Args, &j.stdout, &j.stderr)
	return j
}

func printed[T any](j *job) *T {
	j.t.Helper()
	document := new(T)
	require.NoError(j.t, json.Unmarshal(j.stdout.Bytes(), document), "%s%s", &j.stdout, &j.stderr)
	return document
}

func summary(j *job) *results.Summary { j.t.Helper(); return printed[results.Summary](j) }

// processes maps the names of the job's live processes to their ids.
func (j *job) processes() map[string]int {
	found := map[string]int{}
	paths, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range paths {
		if environment, _ := os.ReadFile(path); bytes.Contains(environment, []byte(j.mark)) {
			arguments, _ := os.ReadFile(filepath.Dir(path) + "/cmdline")
			name, _, _ := strings.Cut(string(arguments), "\x00")
			found[name], _ = strconv.Atoi(filepath.Base(filepath.Dir(path)))
		}
	}
	return found
}

// underWay waits until a run has captured a few frames in the folder out.
func (j *job) underWay() *job {
	j.t.Helper()
	require.Eventually(j.t, func() bool {
		info, err := os.Stat(j.Dir + "/out/capture.pcapng")
		return err == nil && info.Size() > 20000
	}, time.Minute, 5*time.Millisecond)
	return j
}

func (j *job) device(n int) int {
	j.t.Helper()
	pid := j.processes()[fmt.Sprint("d2dlab-device-", n)]
	require.Positive(j.t, pid)
	return pid
}

func needEmulation(t *testing.T) *results.Doctor {
	t.Helper()
	j := d2dlab(t, "doctor", "--json")
	if j.Run() != nil {
		testkit.Skip(t, j.stderr.String())
	}
	return printed[results.Doctor](j)
}

func needRoot(t *testing.T) {
	t.Helper()
	needEmulation(t)
	if os.Geteuid() != 0 {
		testkit.Skip(t, "needs root: run the tests with sudo")
	}
}
