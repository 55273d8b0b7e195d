package kernel

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// tool is a program that the build needs, with its package on Debian and on the other distributions.
type tool struct{ program, debian, others string }

var buildTools = []tool{
	{"gcc", "gcc libc6-dev", "gcc"},
	{"make", "make", "make"},
	{"flex", "flex", "flex"},
	{"bison", "bison", "bison"},
	{"bc", "bc", "bc"},
}

// unpackers are by the extension of a tarball.
var unpackers = map[string]tool{
	".xz":  {"xz", "xz-utils", "xz"},
	".bz2": {"bzip2", "bzip2", "bzip2"},
	".gz":  {"gzip", "gzip", "gzip"},
	".tgz": {"gzip", "gzip", "gzip"},
	".zst": {"zstd", "zstd", "zstd"},
}

// toolsFor lists what it takes to build from a source. Without one, it expects a tarball such as Debian's.
func toolsFor(s *source) []tool {
	if s == nil {
		s = &source{path: "linux.tar.xz", packed: true}
	}
	tools := slices.Clone(buildTools)
	if s.packed {
		tools = append(tools, tool{"tar", "tar", "tar"})
	}
	if unpacker, known := unpackers[filepath.Ext(s.path)]; known && s.packed {
		tools = append(tools, unpacker)
	}
	return tools
}

// missingTools names those that are not installed, with the command that installs them. It is empty if all are.
func missingTools(tools []tool) string {
	var programs, debian, others []string
	for _, t := range tools {
		if !installed(t.program) {
			programs, debian, others = append(programs, t.program), append(debian, t.debian), append(others, t.others)
		}
	}
	if programs == nil {
		return ""
	}
	command := "apt-get install " + strings.Join(debian, " ")
	switch {
	case installed("apt-get"):
	case installed("dnf"):
		command = "dnf install " + strings.Join(others, " ")
	case installed("pacman"):
		command = "pacman -S " + strings.Join(others, " ")
	}
	return "building the kernel needs " + strings.Join(programs, ", ") + "; run `sudo " + command + "`"
}

func installed(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}
