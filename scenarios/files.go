package scenarios

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/output/folder"
)

// builtInFile starts the name of a trace that is part of the program.
const builtInFile = "builtin:"

// input is a file that a key names. It is read with the scenario, so that a mistake in it is reported at that key.
type input[T any] struct {
	inputFile
	data *T
}

type inputFile struct {
	path string
	// name is the file's path in a result folder, and includes a hash of its content. It is empty for a built-in file.
	name string
	raw  []byte
}

// label names the file in messages. It is the same whether the file is read from a result folder or from its first
// place.
func (f *inputFile) label() string {
	if f.name == "" {
		return f.path
	}
	return f.name[len(folder.Traces+"/12345678-"):]
}

// file is the syntax of a path to an input file, relative to the scenario. An empty path gives nil.
func file[T any](limit int, decode func([]byte) (*T, error)) syntax[*input[T]] {
	path := sourcePath()
	return syntax[*input[T]]{
		read: func(v *yamltree.Value) (_ *input[T], err error) {
			in := &input[T]{}
			if name, ours := strings.CutPrefix(v.Text, builtInFile); ours {
				in.path = v.Text
				if in.raw, err = fs.ReadFile(builtIn, "builtin/"+name+".txt"); err != nil {
					return nil, fmt.Errorf("there is no %s; use builtin:bus, builtin:train, builtin:plaza or builtin:stand, or a file",
						textfile.Clip(v.Text))
				}
			} else if in.path, err = path.read(v); err != nil || in.path == "" || yamltree.Fold(v.Text) == "none" {
				return nil, err
			} else if err = in.load(limit); err != nil {
				return nil, err
			}
			if in.data, err = decode(in.raw); err != nil {
				return nil, fmt.Errorf("%s: %w", in.path, err)
			}
			return in, nil
		},
		write: func(in *input[T]) string {
			if in == nil {
				return quote("")
			}
			return quote(in.path)
		},
		schema: path.schema,
	}
}

func (f *inputFile) load(limit int) (err error) {
	if f.raw, err = readAtMost(f.path, int64(limit)+1); err != nil {
		return fmt.Errorf("%w; a path is relative to the scenario file or, with --set, to the current folder", err)
	}
	prefix := fmt.Sprintf("%.4x-", sha256.Sum256(f.raw))
	base := strings.TrimPrefix(filepath.Base(f.path), prefix)
	f.name = folder.Traces + "/" + prefix + strings.ToValidUTF8(base[max(len(base)-200, 0):], "")
	return nil
}

// Bundle is [Scenario.YAML] for a folder that holds its traces too, and so can be moved.
// It gives the content of each by its path in that folder.
func (s *Scenario) Bundle() (yaml []byte, files map[string][]byte) {
	traces := slices.Clone(s.settings.b2d.traces)
	for _, g := range s.settings.groups {
		traces = append(traces, g.b2d.traces...)
	}
	var all []*inputFile
	for _, trace := range traces {
		all = append(all, &trace.inputFile)
	}
	if trace := s.settings.crowdTrace; trace != nil {
		all = append(all, &trace.inputFile)
	}
	var renames []string
	files = map[string][]byte{}
	for _, f := range all {
		if f.name != "" {
			files[f.name], renames = f.raw, append(renames, quote(f.path), quote(f.name))
		}
	}
	return []byte(strings.NewReplacer(renames...).Replace(string(s.YAML()))), files
}
