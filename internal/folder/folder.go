// Package folder makes result folders, and writes their files so that a reader
// never finds half of one.
package folder

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
)

// The files that more than one package knows.
const (
	Scenario = "scenario.yaml"
	Summary  = "summary.json"
	Capture  = "capture.pcapng"
	PlotData = "plots.json"
	Report   = "report.html"
)

// ours matches every path that a command other than sweep writes.
var ours = regexp.MustCompile(`^(scenario\.yaml|summary\.json|capture\.pcapng|plots\.json|report\.html|` +
	`(frames|ledger|deficits|equilibrium|values|convergence|transfers|compare)\.csv|playout(/device-\d+)?|` +
	`plots(/(deficits|transfers|trajectories|timeline|values|convergence|delivery|value-error|losses)\.svg)?|(plots/)?\.partial-\w+)$`)

// Fresh names a new folder under runs/.
func Fresh(command, scenario string) string {
	slug := strings.Trim(regexp.MustCompile(`[^a-z0-9]+`).ReplaceAllString(strings.ToLower(scenario), "-"), "-")
	const longest = 40
	parts := []string{time.Now().Format("20060102-150405"), command, slug[:min(len(slug), longest)], strings.ToLower(rand.Text()[:4])}
	return filepath.Join("runs", strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), "-"))
}

func heading(command string) string {
	return fmt.Sprintf("# Written by `d2dlab %s`, with every setting resolved.\n", command)
}

// Earlier lists the files of an earlier result of the same command, which a new
// one may replace. It refuses a folder that holds anything else.
func Earlier(dir, command string) ([]string, error) {
	paths, err := List(dir, func(path string) bool { return !ours.MatchString(path) })
	if err != nil || len(paths) == 0 {
		return nil, err
	}
	if last := paths[len(paths)-1]; !ours.MatchString(last) {
		return nil, Occupied(dir, last)
	}
	if scenario, _ := os.ReadFile(filepath.Join(dir, Scenario)); !strings.HasPrefix(string(scenario), heading(command)) {
		return nil, Occupied(dir, "another command's result, or files of your own")
	}
	return paths, nil
}

// Create makes a folder for a command's result, with only its scenario in it.
func Create(dir, command string, scenario []byte) error {
	if err := empty(dir, command); err != nil {
		return err
	}
	return WriteScenario(dir, command, scenario)
}

// Discard removes the folder of a command that could not start.
func Discard(dir, command string) error {
	if err := empty(dir, command); err != nil {
		return err
	}
	return errors.Join(os.Remove(filepath.Join(dir, Scenario)), os.Remove(dir))
}

// empty removes the summary first and keeps the scenario, so that a folder cut
// off here is still known as ours, and as unfinished.
func empty(dir, command string) error {
	paths, err := Earlier(dir, command)
	for _, path := range slices.Backward(paths) {
		if err == nil && path != Scenario {
			err = os.Remove(filepath.Join(dir, path))
		}
	}
	return err
}

// List makes a folder if need be, and lists what it holds, up to the first path that stop accepts.
func List(dir string, stop func(path string) bool) ([]string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fault.Input("cannot make the result folder: %w; name another with --out", err)
	}
	var paths []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == "." || strings.HasPrefix(path, partial) {
			return err
		}
		if paths = append(paths, path); stop(path) {
			return fs.SkipAll
		}
		return nil
	})
	return paths, err
}

// Occupied is the refusal to write into a folder that holds something.
func Occupied(dir, what string) error {
	return fault.Input("%s already holds %s, and is never overwritten; name a new or empty folder with --out", dir, what)
}

// WriteScenario writes scenario.yaml, marked with the command that did.
func WriteScenario(dir, command string, scenario []byte) error {
	return Write(filepath.Join(dir, Scenario), append([]byte(heading(command)), scenario...))
}

const partial = ".partial-"

// Write replaces a file in one step.
func Write(path string, content []byte) error {
	temporary := filepath.Join(filepath.Dir(path), partial+rand.Text())
	err := os.WriteFile(temporary, content, 0o666)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // It may never have been made.
	}
	return writing(path, err)
}

func writing(path string, err error) error {
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot write %s: %w; make room, or name another folder with --out", path, err)
}

// Stream is a file that grows during a run.
type Stream struct {
	file   *os.File
	buffer *bufio.Writer
}

// Open starts a stream. With a buffer of 1 byte, each write reaches the file at once.
func Open(path string, buffer int) (*Stream, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, writing(path, err)
	}
	return &Stream{file, bufio.NewWriterSize(file, buffer)}, nil
}

func (s *Stream) Write(p []byte) (int, error) {
	n, err := s.buffer.Write(p)
	return n, writing(s.file.Name(), err)
}

// Close reports any write that did not reach the file.
func (s *Stream) Close() error {
	err := s.buffer.Flush()
	if closing := s.file.Close(); err == nil {
		err = closing
	}
	return writing(s.file.Name(), err)
}
