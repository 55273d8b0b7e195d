// Package pipes has the plumbing between this program and the child processes that it starts.
package pipes

import (
	"cmp"
	"os"
	"slices"
)

// Set holds the pipes to one child. The zero value is empty.
type Set struct {
	// Ours are the ends that this process keeps, and Theirs those that the child inherits, in the order of opening.
	Ours, Theirs []*os.File
	// Err is the first failure to open a pipe. Both ends of that pipe are nil, which is safe to close.
	Err error
}

// ToChild opens a pipe that the child reads, and returns the end to write to.
func (s *Set) ToChild() *os.File {
	theirs, ours, err := os.Pipe()
	return s.add(ours, theirs, err)
}

// FromChild opens a pipe that the child writes, and returns the end to read from.
func (s *Set) FromChild() *os.File { return s.add(os.Pipe()) }

func (s *Set) add(ours, theirs *os.File, err error) *os.File {
	s.Ours, s.Theirs = append(s.Ours, ours), append(s.Theirs, theirs)
	s.Err = cmp.Or(s.Err, err)
	return ours
}

// Close closes files whose errors do not matter, since nothing is buffered in them.
func Close(files ...*os.File) {
	for _, file := range files {
		file.Close()
	}
}

// Tail keeps the last Limit bytes of what is written to it.
type Tail struct {
	Limit int
	text  []byte
}

func (t *Tail) Write(text []byte) (int, error) {
	t.text = append(t.text, text...)
	t.text = slices.Delete(t.text, 0, max(len(t.text)-t.Limit, 0))
	return len(text), nil
}

func (t *Tail) String() string { return string(t.text) }
