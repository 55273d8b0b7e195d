// Package folder makes result folders, and writes their files so that a reader
// never finds half of one.
package folder

import (
	"bufio"
	"cmp"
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
)

// Fresh names a new folder under runs/.
func Fresh(command, scenario string) string {
	slug := strings.Trim(regexp.MustCompile(`[^a-z0-9]+`).ReplaceAllString(strings.ToLower(scenario), "-"), "-")
	const longest = 40
	parts := []string{
		time.Now().Format("20060102-150405"), command, slug[:min(len(slug), longest)], strings.ToLower(rand.Text()[:4]),
	}
	return filepath.Join("runs", strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), "-"))
}

const partial = ".partial-"

// Write replaces a file in one step.
func Write(path string, content []byte) error {
	temporary := filepath.Join(filepath.Dir(path), partial+rand.Text())
	err := os.WriteFile(temporary, content, 0o666)
	if err == nil {
		chownToSudoUser(temporary)
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // It may never have been made.
	}
	return writeError(path, err)
}

func writeError(path string, err error) error {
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
		return nil, writeError(path, err)
	}
	chownToSudoUser(path)
	return &Stream{file, bufio.NewWriterSize(file, buffer)}, nil
}

func (s *Stream) Write(p []byte) (int, error) {
	n, err := s.buffer.Write(p)
	return n, writeError(s.file.Name(), err)
}

// Close reports any write that did not reach the file.
func (s *Stream) Close() error {
	// The file is closed even if its last write fails.
	return writeError(s.file.Name(), cmp.Or(s.buffer.Flush(), s.file.Close()))
}

// HandOverAll gives the files that other processes wrote in a folder to the user behind sudo.
func HandOverAll(dir string) {
	entries, _ := os.ReadDir(dir) // What cannot be listed stays root's.
	for _, entry := range entries {
		chownToSudoUser(filepath.Join(dir, entry.Name()))
	}
}
