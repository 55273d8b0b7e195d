package kernel

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/d2dlab/d2dlab/internal/fault"
)

// sourcesDir is where distributions put the source of Linux.
const sourcesDir = "/usr/src"

// version is as in {6, 12, 57}. It is nil if it is not known.
type version []int

// Before this version, consoles drop output when time is virtual.
var oldest = version{6, 12}

func (v version) tooOld() bool { return v != nil && slices.Compare(v, oldest) < 0 }

var (
	tarballName       = regexp.MustCompile(`^linux-(?:source-)?(\d+)\.(\d+)(?:\.(\d+))?.*\.(?:tar(?:\.\w+)?|tgz)$`)
	versionInMakefile = regexp.MustCompile(`(?m)^VERSION = (\d+)\nPATCHLEVEL = (\d+)\nSUBLEVEL = (\d+)`)
)

func versionIn(pattern *regexp.Regexp, text string) (v version) {
	if match := pattern.FindStringSubmatch(text); match != nil {
		for _, part := range match[1:] {
			number, _ := strconv.Atoi(part) // A part that is left out is 0.
			v = append(v, number)
		}
	}
	return v
}

// source is a tarball or a folder of Linux.
type source struct {
	path    string
	packed  bool
	version version
	// identity changes when the path comes to hold another version.
	identity string
}

// openSource refuses what is plainly not the source of a recent Linux. A tarball can only be judged by its name.
func openSource(path string) (source, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return source{}, err
	}
	info, err := os.Stat(absolute)
	if err != nil {
		return source{}, fault.Input("cannot read the source of Linux: %w; name a tarball or a folder of it", err)
	}
	s := source{path: absolute, packed: !info.IsDir()}
	if s.packed {
		s.version = versionIn(tarballName, filepath.Base(path))
		s.identity = fmt.Sprintf("%s, of %d bytes", absolute, info.Size())
	} else {
		s.version = versionOfTree(absolute)
		s.identity = fmt.Sprintf("%s, at %v", absolute, s.version)
	}
	return s, s.check(!s.packed)
}

// check refuses a source that is too old. If lookedInside is set, the files themselves were read, and it also refuses
// an unknown version.
func (s source) check(lookedInside bool) error {
	switch {
	case lookedInside && s.version == nil:
		return fault.Input("%s is not the whole source of Linux; %s", s.path, howToGetSource)
	case s.version.tooOld():
		return fault.Input("%s is Linux %d.%d, and the virtual clock needs %d.%d or later; %s",
			s.path, s.version[0], s.version[1], oldest[0], oldest[1], howToGetSource)
	}
	return nil
}

// versionOfTree is nil for a folder of headers, which has the Makefile but no code.
func versionOfTree(dir string) version {
	if readable(filepath.Join(dir, "arch/um/kernel/time.c")) != nil {
		return nil
	}
	makefile, _ := os.ReadFile(filepath.Join(dir, "Makefile")) // Without one, there is no version.
	return versionIn(versionInMakefile, string(makefile))
}

// newestSource returns the newest usable source in a folder, or nil.
func newestSource(dir string) (newest *source) {
	entries, _ := os.ReadDir(dir) // A folder that is not there has none.
	for _, entry := range entries {
		s, err := openSource(filepath.Join(dir, entry.Name()))
		if err == nil && s.version != nil && (newest == nil || slices.Compare(s.version, newest.version) > 0) {
			newest = &s
		}
	}
	return newest
}

const howToGetSource = "on Debian install it with `sudo apt-get install linux-source-6.12`, " +
	"or download a tarball from kernel.org and give `d2dlab kernel` its path"
