package scenarios

import (
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// applier sets the keys that one file or override gives.
type applier struct {
	*settings
	keys []key
	// seen holds the paths that it has set so far.
	seen map[string]yamltree.Origin
}

func (s *settings) apply(root *yamltree.Value) error {
	return (&applier{s, append(s.keys(), s.boundKeys()...), map[string]yamltree.Origin{}}).section("", root)
}

func (a *applier) section(prefix string, v *yamltree.Value) error {
	here := map[string]yamltree.Origin{}
	for _, f := range v.Fields {
		if prefix == "" && f.Name == "$schema" {
			continue
		}
		path, err := a.resolve(prefix, f)
		if err != nil {
			return err
		}
		at := slices.IndexFunc(a.keys, func(k key) bool { return k.path == path })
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

// resolve gives the proper spelling of a field's name, which may have dots in it.
func (a *applier) resolve(prefix string, f yamltree.Field) (string, error) {
	for part := range strings.SplitSeq(f.Name, ".") {
		names := a.namesUnder(prefix)
		name, found := match(part, names)
		switch {
		case found:
			prefix += name + "."
		case len(names) == 0:
			return "", f.Errorf("", "unknown key %q; %s has no keys within it",
				prefix+textfile.Clip(part), strings.TrimSuffix(prefix, "."))
		default:
			return "", f.Errorf("", "unknown key %q; %s", prefix+textfile.Clip(part), a.hint(prefix, part, names))
		}
	}
	return strings.TrimSuffix(prefix, "."), nil
}

// hint knows the keys of other sections too, since a slip of indentation moves a key.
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
