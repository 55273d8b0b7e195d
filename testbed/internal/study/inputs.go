package study

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/version"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/kernel"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// inputs is all that a run depends on besides its settings: a hash of each thing, by what a message calls it.
// It holds no command, since a result folder may be published.
type inputs map[string]string

const traceFiles = "a trace file"

// changedSince names one that differs, or is empty.
func (now inputs) changedSince(earlier inputs) string {
	for _, name := range slices.Sorted(maps.Keys(now)) {
		if now[name] != earlier[name] {
			return name
		}
	}
	return ""
}

// inputHasher reads each file once, so that all runs of a study go by the same content.
type inputHasher struct {
	batch Batch
	files sync.Map
}

func (h *inputHasher) of(s *scenarios.Scenario) inputs {
	b, found := s.Blueprint(), inputs{"d2dlab's version": version.String()}
	_, traces := s.Bundle()
	// A trace's name there holds the hash of its content.
	found[traceFiles] = hashOf(slices.Sorted(maps.Keys(traces))...)
	if b.Clock == blueprint.Virtual && h.batch.Engine != run.Sim {
		private, _ := kernel.Find() // Without one, the run fails and says so.
		if private != nil {
			found["the private kernel or its memory"] = hashOf(private.Source, private.Recipe, fmt.Sprint(h.batch.Guest.Memory))
		}
	}
	if c := h.batch.Commands; h.batch.Engine == run.Programs {
		found["a file that your commands name"] = h.ofCommand(c.Device + " " + c.Server)
		return found
	}
	if b.Source != "" {
		found["stream.source"] = h.ofFile(b.Source)
	}
	if command := registry.Command(b.Allocator); command != "" {
		found["your allocator"] = h.ofCommand(command)
	} else if program, err := os.Executable(); err == nil && !slices.Contains(node.Names(), b.Allocator) {
		found["your allocator"] = h.ofFile(program)
	}
	return found
}

func hashOf(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:16])
}

var (
	shellWord = regexp.MustCompile(`[^\s'"=;&|<>()]+`)
	// output is what a command writes, and so changes by itself.
	output = regexp.MustCompile(`(>|\btee( -a)?)\s*\S+`)
)

// ofCommand covers its text, and each file that is one of its words.
func (h *inputHasher) ofCommand(command string) string {
	parts := []string{command}
	for _, word := range shellWord.FindAllString(output.ReplaceAllString(command, ""), -1) {
		if info, err := os.Stat(word); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(word, "/proc/") {
			parts = append(parts, h.ofFile(word))
		}
	}
	return hashOf(parts...)
}

func (h *inputHasher) ofFile(path string) string {
	hash, _ := h.files.LoadOrStore(path, sync.OnceValue(func() string { return hashFile(path) }))
	return hash.(func() string)()
}

// hashFile never gives the same twice for what cannot be read again, such as a pipe.
func hashFile(path string) string {
	if info, err := os.Stat(path); path == source.Stdin || err != nil || !info.Mode().IsRegular() {
		return rand.Text()
	}
	file, err := os.Open(path)
	if err != nil {
		return rand.Text()
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return rand.Text()
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:16])
}
