package scenarios

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

const maxParams, maxParamLength = 100, 4096

// paramName matches a name that can be part of an environment variable's.
var paramName = regexp.MustCompile(`^[A-Za-z0-9_]{1,64}$`)

func (s *settings) paramsKey() key {
	value := anyOf(text(maxParamLength).schema, schema{Type: "number"}, schema{Type: "boolean"})
	described := namedByUser(paramName.String(), value)
	described.Description = "For exec: each is the variable D2DLAB_PARAM_<NAME> in every host"
	return key{
		path: "params", readNamed: s.setParam, clear: func() { s.Params = nil }, write: s.writeParams, schema: described,
		forExec: true,
	}
}

func (s *settings) setParam(name string, v *yamltree.Value) error {
	if !paramName.MatchString(name) {
		return fmt.Errorf("%q cannot be part of a variable's name; use up to 64 letters, digits and underscores", textfile.Clip(name))
	}
	value, err := text(maxParamLength).read(v)
	if err != nil {
		return err
	}
	param := blueprint.Param{Name: strings.ToLower(name), Value: value}
	at, found := slices.BinarySearchFunc(s.Params, param, func(a, b blueprint.Param) int { return strings.Compare(a.Name, b.Name) })
	switch {
	case found:
		s.Params[at] = param
	case len(s.Params) == maxParams:
		return fmt.Errorf("there are more than %d params; put the rest in a file of your own", maxParams)
	default:
		s.Params = slices.Insert(s.Params, at, param)
	}
	return nil
}

func (s *settings) writeParams() (text string) {
	if len(s.Params) == 0 {
		return "{}"
	}
	for _, param := range s.Params {
		text += "\n" + quote(param.Name) + ": " + quote(param.Value)
	}
	return text
}

func (s *settings) checkParams(b *blueprint.Blueprint) error {
	if len(b.Params) > 0 {
		b.Ignored = append(b.Ignored, "params has no effect on d2dlab's own nodes, but only on your programs under exec")
	}
	return nil
}
