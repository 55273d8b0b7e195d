package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
)

var (
	// junkName matches the names that file managers, editors, NFS and our own cut-off writes leave behind.
	junkName = regexp.MustCompile(`(?i)^(\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory|\.~lock\..*#|~\$.*|\..*\.sw[a-p]|` +
		`.*:Zone\.Identifier|\.ipynb_checkpoints|\.nfs\w+|\.partial-\w+)$`)
	scenarioHeading = regexp.MustCompile("^# Written by `d2dlab (\\w+)`")
)

// ErrBusy means that another command holds a folder's [Lock].
var ErrBusy = errors.New("is being written by another d2dlab")

// Unfinished is the error of a command that failed in a folder with an earlier result.
type Unfinished struct {
	error
	// Dir holds what the command left. The earlier result is as it was.
	Dir string
}

func (u *Unfinished) Error() string {
	if strings.Contains(u.error.Error(), "\n") {
		return fmt.Sprintf("%v\nThe earlier result is kept, and this one is in %s", u.error, u.Dir)
	}
	return fmt.Sprintf("%v; the earlier result is kept, and this one is in %s", u.error, u.Dir)
}

func (u *Unfinished) Unwrap() error { return u.error }

// Fill calls write to make a command's result, in a folder that starts with the scenario and that no other command can
// take meanwhile. An earlier result of the same command is replaced only once write has succeeded. If write fails with
// nothing measured, dir is left as it was found, and there is no result. An empty dir is passed on as it is.
func Fill[T any](dir, command string, scenario Bundler, write func(dir string) (*T, error)) (result *T, err error) {
	if dir == "" {
		return write("")
	}
	made, err := Make(dir)
	if err != nil {
		return nil, err
	}
	unlock, err := Lock(dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	earlier, err := earlierResult(dir, command)
	if err != nil {
		return nil, err
	}
	work := dir
	for n := 1; len(earlier) > 0 && exists(work); n++ {
		work = filepath.Join(dir, fmt.Sprint("unfinished-", n))
	}
	if work != dir {
		made, err = Make(work)
	}
	if err == nil {
		err = WriteScenario(work, command, scenario)
	}
	if err == nil {
		result, err = write(work)
	}
	switch {
	case err != nil && !hasMeasurements(work):
		discard(work, made)
		return nil, err
	case err != nil && work != dir:
		return result, &Unfinished{err, work}
	case work != dir:
		return result, replace(dir, earlier, work)
	}
	return result, err
}

func exists(path string) bool { _, err := os.Lstat(path); return err == nil }

func hasMeasurements(dir string) bool {
	capture, err := os.Stat(filepath.Join(dir, Capture))
	return err == nil && capture.Size() > 0 || exists(filepath.Join(dir, Summary)) || exists(filepath.Join(dir, Parts))
}

// earlierResult lists the files of an earlier result of the same command. It
// refuses a folder that holds anything else.
func earlierResult(dir, command string) ([]string, error) {
	paths, err := List(dir, func(path string) bool { return !isResultFile(path) })
	if err != nil || len(paths) == 0 {
		return nil, err
	}
	scenario, _ := os.ReadFile(filepath.Join(dir, Scenario)) // Without one, the files are not ours.
	switch writer, last := scenarioHeading.FindSubmatch(scenario), paths[len(paths)-1]; {
	case writer != nil && string(writer[1]) != command:
		return nil, Occupied(dir, fmt.Sprintf("a result of `d2dlab %s`", writer[1]))
	case !isResultFile(last):
		return nil, Occupied(dir, last)
	case writer == nil:
		return nil, Occupied(dir, "files of your own")
	}
	return paths, nil
}

// discard removes what a command wrote, and the folders that were made for it.
// Whatever it cannot remove is harmless.
func discard(dir string, made []string) {
	paths, _ := List(dir, func(string) bool { return false })
	for _, path := range slices.Backward(paths) {
		if isResultFile(path) {
			_ = os.Remove(filepath.Join(dir, path))
		}
	}
	for _, path := range slices.Backward(made) {
		_ = os.Remove(path)
	}
}

// replace takes the old summary away first and brings the new one last, so that a
// folder cut off here is never taken for a finished result.
func replace(dir string, earlier []string, work string) error {
	entries, err := os.ReadDir(work)
	if err != nil {
		return err
	}
	if err := os.Remove(filepath.Join(dir, Summary)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return &Unfinished{err, work}
	}
	for _, path := range earlier {
		if err == nil && path != Scenario && !strings.Contains(path, "/") {
			err = os.RemoveAll(filepath.Join(dir, path))
		}
	}
	for _, entry := range entries {
		if name := entry.Name(); err == nil && name != Summary {
			err = os.Rename(filepath.Join(work, name), filepath.Join(dir, name))
		}
	}
	if err == nil {
		err = os.Rename(filepath.Join(work, Summary), filepath.Join(dir, Summary))
	}
	if err != nil {
		return fmt.Errorf("moving the result out of %s: %w", work, err)
	}
	return os.Remove(work)
}

// Make makes a folder if need be, and lists the folders that this took, outermost first.
func Make(dir string) (made []string, err error) {
	for missing := filepath.Clean(dir); !exists(missing) &&
		missing != filepath.Dir(missing); missing = filepath.Dir(missing) {
		made = slices.Insert(made, 0, missing)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fault.Input("cannot make the result folder: %w; name another with --out", err)
	}
	chownToSudoUser(made...)
	return made, nil
}

// List lists what a folder holds besides junk and the aliases of playouts, up to the first path that stop accepts.
func List(dir string, stop func(path string) bool) ([]string, error) {
	var paths []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case junkName.MatchString(path.Base(name)) && entry.IsDir():
			return fs.SkipDir
		case junkName.MatchString(path.Base(name)), isPlayoutAlias(dir, name):
			return nil
		}
		paths = append(paths, name)
		if stop(name) {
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

// Bundler is a scenario, with the files that it names by their paths in a result folder.
type Bundler interface {
	Bundle() (yaml []byte, files map[string][]byte)
}

// WriteScenario writes scenario.yaml, marked with the command that did, and its traces.
func WriteScenario(dir, command string, scenario Bundler) error {
	yaml, files := scenario.Bundle()
	for name, content := range files {
		// A name holds the hash of its content.
		if path := filepath.Join(dir, name); !exists(path) {
			if _, err := Make(filepath.Dir(path)); err != nil {
				return err
			}
			if err := Write(path, content); err != nil {
				return err
			}
		}
	}
	heading := fmt.Appendf(nil, "# Written by `d2dlab %s`, with every setting resolved.\n", command)
	return Write(filepath.Join(dir, Scenario), append(heading, yaml...))
}
