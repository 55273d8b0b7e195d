package scenarios

import (
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// applier sets the keys that one file or override gives.
type applier struct {
	*settings
	keys []key
	// seen holds the paths that it has set so far.
	seen map[string]origin
}

func (s *settings) apply(root *value) error {
	return (&applier{s, append(s.keys(), s.boundKeys()...), map[string]origin{}}).section("", root)
}

func (a *applier) section(prefix string, v *value) error {
	here := map[string]origin{}
	for _, f := range v.fields {
		if prefix == "" && f.name == "$schema" {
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
			return f.errorf(path, "it is also on line %d, and only one can count; keep one", first.line)
		}
		seen[path] = f.origin
		if at >= 0 {
			a.origins[path] = f.origin
			err = f.locate(path, a.keys[at].read(f.value))
		} else {
			err = a.descend(path, f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *applier) descend(path string, f field) error {
	if f.value.kind != mapping && f.value.kind != null {
		return f.errorf(path, "it is a section; give keys within it, each with a colon and a space: %s", strings.Join(a.namesUnder(path+"."), ", "))
	}
	if f.inline && len(f.value.fields) == 0 {
		// An override with an empty section is how to lift bounds.
		a.Expect = slices.DeleteFunc(a.Expect, func(b blueprint.Bound) bool { return path == "expect" || path == "expect."+b.Key })
		if path == "expect" {
			a.Digest = ""
		}
	}
	return a.section(path+".", f.value)
}

// resolve gives the proper spelling of a field's name, which may have dots in it.
func (a *applier) resolve(prefix string, f field) (string, error) {
	for part := range strings.SplitSeq(f.name, ".") {
		names := a.namesUnder(prefix)
		name, found := match(part, names)
		switch {
		case found:
			prefix += name + "."
		case len(names) == 0:
			return "", f.errorf("", "unknown key %q; %s has no keys within it", prefix+clip(part), strings.TrimSuffix(prefix, "."))
		default:
			return "", f.errorf("", "unknown key %q; %s", prefix+clip(part), a.hint(prefix, part, names))
		}
	}
	return strings.TrimSuffix(prefix, "."), nil
}

// hint knows the keys of other sections too, since a slip of indentation moves a key.
func (a *applier) hint(prefix, name string, siblings []string) string {
	var elsewhere []string
	for _, k := range a.keys {
		if last := k.path[strings.LastIndex(k.path, ".")+1:]; fold(last) == fold(name) && k.write != nil {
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
