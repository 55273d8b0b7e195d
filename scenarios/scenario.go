// Package scenarios reads the YAML files that describe a run, and holds the
// built-in ones. docs/scenarios.md lists the keys.
//
// A [Scenario] is always valid: a mistake is refused when it is read, with its
// line and its fix.
package scenarios

import (
	"embed"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node"
)

// Scenario is a checked set of settings. It never changes.
type Scenario struct {
	settings  settings
	blueprint blueprint.Blueprint
}

//go:embed builtin
var builtIn embed.FS

// Names lists the built-in scenarios.
func Names() []string {
	return []string{"demo", "paper", "android", "churn", "stadium", "liars", "commute", "festival", "plaza", "kickoff"}
}

// BuiltIn returns the text of a built-in scenario.
func BuiltIn(name string) ([]byte, error) {
	text, err := builtIn.ReadFile("builtin/" + strings.ToLower(name) + ".yaml")
	if err != nil {
		return nil, fault.Input("there is no built-in scenario %q; %s", name, fault.Suggest(name, Names()))
	}
	return text, nil
}

// Load reads a built-in scenario by its name, a file, or the scenario of a result
// folder. Each override has the form key.path=value, with the value in YAML.
func Load(nameOrPath string, overrides ...string) (*Scenario, error) {
	if text, err := BuiltIn(nameOrPath); err == nil {
		return parse(text, nameOrPath, ".", overrides)
	}
	path := nameOrPath
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "scenario.yaml")
	}
	text, err := readAtMost(path, yamltree.MaxBytes+1)
	if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(path, `./\`) {
		hint := fault.Suggest(path, Names())
		if _, err := os.Stat(path + ".yaml"); err == nil {
			hint = "did you mean " + path + ".yaml?"
		}
		return nil, fault.Input("%q is neither a file nor a built-in scenario; %s", path, hint)
	} else if err != nil {
		return nil, fault.Input("cannot read the scenario: %w; give a YAML file, or one of %s",
			err, strings.Join(Names(), ", "))
	}
	return parse(text, path, filepath.Dir(path), overrides)
}

// Parse reads a scenario from YAML or JSON text, with overrides as in [Load].
// A source file is relative to the working directory.
func Parse(text []byte, overrides ...string) (*Scenario, error) {
	return parse(text, "scenario", ".", overrides)
}

// With returns the scenario with overrides as in [Load].
func (s *Scenario) With(overrides ...string) (*Scenario, error) {
	changed := s.settings
	changed.origins = maps.Clone(changed.origins)
	changed.Expect, changed.Notices = slices.Clone(changed.Expect), slices.Clone(changed.Notices)
	changed.Params = slices.Clone(changed.Params)
	return newApplier(&changed).finish(overrides)
}

// Rules are the scenario's settings for the nodes, for a driver of your own.
func (s *Scenario) Rules() *node.Rules { return new(s.blueprint.Rules) }

// Blueprint is how d2dlab's own packages read a scenario. What it returns is no
// part of the API, and must not be written to.
func (s *Scenario) Blueprint() *blueprint.Blueprint { return &s.blueprint }

// Model is the part of the blueprint that decides the figures. It is no part of the API either.
func (s *Scenario) Model() *blueprint.Model { return &s.blueprint.Model }

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

func parse(raw []byte, name, dir string, overrides []string) (*Scenario, error) {
	s := newApplier(defaults())
	from := yamltree.Origin{Source: name, Dir: dir, Notices: &s.Notices}
	text, err := yamltree.Clean(raw, from)
	if err != nil {
		return nil, err
	}
	root, err := yamltree.Read(text, from)
	if err == nil && root.Kind != yamltree.Mapping && root.Kind != yamltree.Null {
		err = root.Errorf("", "a scenario is made of lines like `frames: 100`, with a space after the colon")
	}
	if err == nil {
		err = s.apply(root)
	}
	if err != nil {
		return nil, yamltree.BlameSlashes(text, from, err)
	}
	if len(s.origins) == 0 && raw != nil {
		from.Notice("it is empty, so every key has its default")
	}
	return s.finish(overrides)
}

// override applies one key.path=value.
func (a *applier) override(setting string) error {
	path, text, found := strings.Cut(setting, "=")
	if textfile.Clip(setting) != setting {
		// A message names a long setting by its key alone.
		setting = textfile.Clip(path)
	}
	from := yamltree.Origin{
		Source: "the setting " + setting, Dir: ".", Inline: true, Key: strings.TrimSpace(path), Notices: &a.Notices,
	}
	if !found {
		return from.Errorf("", "write it as key.path=value, such as d2d.slots=9")
	}
	v, err := yamltree.ReadOverride(text, from)
	if err != nil {
		return err
	}
	if strings.HasPrefix(from.Key, "groups.") {
		return a.overrideGroup(from.Key, v)
	}
	return a.apply(yamltree.Field{Name: path, Origin: from, Value: v}.Section())
}

// finish applies the overrides, and checks the whole.
func (a *applier) finish(overrides []string) (*Scenario, error) {
	for _, override := range overrides {
		if err := a.override(override); err != nil {
			return nil, err
		}
	}
	b, err := a.build()
	if err != nil {
		return nil, err
	}
	return &Scenario{*a.settings, *b}, nil
}
