package scenarios

import (
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// applier sets the keys that files and overrides give.
type applier struct {
	*settings
	keys []key
	// seen tells where each path that the current file or override has set was written.
	seen map[string]yamltree.Origin
}

func newApplier(s *settings) *applier {
	return &applier{settings: s, keys: append(s.keys(), s.boundKeys()...)}
}

func (a *applier) apply(root *yamltree.Value) error {
	a.seen = map[string]yamltree.Origin{}
	return a.section("", root)
}

func (a *applier) section(prefix string, v *yamltree.Value) error {
	here := map[string]yamltree.Origin{}
	for _, f := range v.Fields {
		if prefix == "" && f.Name == "$schema" {
			continue
		}
		path, rest, err := a.resolve(prefix, f)
		if err != nil {
			return err
		}
		at := a.find(path)
		if at >= 0 && a.keys[at].readNamed != nil {
			if err := a.named(a.keys[at], rest, f); err != nil {
				return err
			}
			continue
		}
		seen := a.seen
		if at < 0 {
			seen = here
		}
		if first, repeated := seen[path]; repeated {
			return f.Errorf(path, "it is also on line %d, and only one can count; keep one", first.Line)
		}
		seen[path] = f.Origin
		if at >= 0 {
			a.origins[path] = f.Origin
			err = f.Locate(path, a.keys[at].read(f.Value))
		} else {
			err = a.descend(path, f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *applier) find(path string) int {
	return slices.IndexFunc(a.keys, func(k key) bool { return k.path == path })
}

// named reads a section whose keys the user names, or the one of them that a dotted path names.
func (a *applier) named(section key, name string, f yamltree.Field) error {
	fields := f.Value.Fields
	switch {
	case name != "":
		fields = []yamltree.Field{{Name: name, Origin: f.Origin, Value: f.Value}}
	case f.Value.Kind != yamltree.Mapping && f.Value.Kind != yamltree.Null:
		return f.Errorf(section.path, "it is a section; give names within it, each with a colon and a space")
	case f.Inline && len(fields) == 0:
		section.clear()
	}
	for _, field := range fields {
		path := section.path + "." + field.Name
		if first, repeated := a.seen[strings.ToLower(path)]; repeated {
			return field.Errorf(textfile.Clip(path), "it is also on line %d, and only one can count; keep one", first.Line)
		}
		a.seen[strings.ToLower(path)] = field.Origin
		a.origins[path] = field.Origin
		if err := field.Locate(textfile.Clip(path), section.readNamed(field.Name, field.Value)); err != nil {
			return err
		}
	}
	return nil
}

func (a *applier) descend(path string, f yamltree.Field) error {
	if f.Value.Kind != yamltree.Mapping && f.Value.Kind != yamltree.Null {
		return f.Errorf(path, "it is a section; give keys within it, each with a colon and a space: %s",
			strings.Join(a.namesUnder(path+"."), ", "))
	}
	if f.Inline && len(f.Value.Fields) == 0 {
		// An override with an empty section is how to lift bounds.
		a.Expect = slices.DeleteFunc(a.Expect, func(b blueprint.Bound) bool {
			return path == "expect" || path == "expect."+b.Key
		})
		if path == "expect" {
			a.Digest = ""
		}
	}
	return a.section(path+".", f.Value)
}

// resolve gives the proper path of a field, whose name may have dots in it. In a section whose keys the user names,
// rest is the part that the user chose.
func (a *applier) resolve(prefix string, f yamltree.Field) (path, rest string, err error) {
	parts := strings.Split(f.Name, ".")
	for i, part := range parts {
		names := a.namesUnder(prefix)
		name, found := match(part, names)
		switch at := a.find(prefix + name); {
		case found && at >= 0 && a.keys[at].readNamed != nil:
			return prefix + name, strings.Join(parts[i+1:], "."), nil
		case found:
			prefix += name + "."
		case len(names) == 0:
			return "", "", f.Errorf("", "unknown key %q; %s has no keys within it",
				prefix+textfile.Clip(part), strings.TrimSuffix(prefix, "."))
		default:
			return "", "", f.Errorf("", "unknown key %q; %s", prefix+textfile.Clip(part), a.hint(prefix, part, names))
		}
	}
	return strings.TrimSuffix(prefix, "."), "", nil
}

// hint suggests the key that was meant. It looks in other sections too, since a slip of indentation moves a key.
func (a *applier) hint(prefix, name string, siblings []string) string {
	var elsewhere []string
	for _, k := range a.keys {
		if last := k.path[strings.LastIndex(k.path, ".")+1:]; yamltree.Fold(last) == yamltree.Fold(name) && k.write != nil {
			elsewhere = append(elsewhere, k.path)
		}
	}
	switch {
	case len(elsewhere) > 0:
		return "did you mean " + strings.Join(elsewhere, " or ") + "? Check its section and indentation"
	case strings.Trim(name, "0123456789% ") == "" && name != "":
		return "if that is the end of a number, write it with a decimal point, not a comma"
	}
	return strings.Replace(fault.Suggest(name, siblings), `mean "`, `mean "`+prefix, 1)
}

func (a *applier) namesUnder(prefix string) []string {
	var names []string
	for _, k := range a.keys {
		if rest, under := strings.CutPrefix(k.path, prefix); under {
			if name, _, _ := strings.Cut(rest, "."); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}
