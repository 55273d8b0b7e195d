package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/d2dlab/d2dlab/internal/fault"
)

// origin is where something was written.
type origin struct {
	source string
	// dir is what a path written there is relative to.
	dir  string
	line int
	// inline is set for an override, which has no lines.
	inline bool
	// key is the one that an override's source names.
	key string
	// notices gathers what was not read exactly as it was written.
	notices *[]string
}

func (o origin) errorf(path, format string, args ...any) error {
	return fault.Input("%s", o.describe(path, format, args...))
}

func (o origin) notice(format string, args ...any) {
	const most = 20
	if text := o.describe("", format, args...); len(*o.notices) < most && !slices.Contains(*o.notices, text) {
		*o.notices = append(*o.notices, text)
	}
}

// describe puts the place before a message, and names the key once.
func (o origin) describe(path, format string, args ...any) string {
	where, message := o.source, fmt.Sprintf(format, args...)
	if o.line > 0 && !o.inline {
		where += fmt.Sprintf(", line %d", o.line)
	}
	if path != "" && path != o.key {
		where += ": " + path
	}
	if rest, repeated := strings.CutPrefix(message, cmp.Or(path, o.key)+" "); repeated {
		message = "it " + rest
	}
	return where + ": " + message
}

type kind int

const (
	null kind = iota
	scalar
	list
	mapping
)

// value is YAML with its aliases resolved and its scalars left as they were typed.
type value struct {
	origin
	kind   kind
	text   string
	items  []*value
	fields []field
	// size counts it and all within it.
	size int
}

type field struct {
	name string
	origin
	value *value
}

func readTree(text string, from origin) (root *value, err error) {
	defer func() {
		// The parser is not ours, and no file may crash the program.
		if recover() != nil {
			root, err = nil, from.errorf("", "this is not valid YAML; check its indentation, quotes and brackets")
		}
	}()
	tokens := lexer.Tokenize(text)
	if err := checkShape(tokens, from); err != nil {
		return nil, err
	}
	if tokens, err = onlyDocument(tokens, from); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		// The error's own text quotes the source, which takes long on a long line.
		message := "it cannot be parsed"
		if syntax, ok := errors.AsType[yaml.Error](err); ok {
			from.line, message = syntax.GetToken().Position.Line, syntax.GetMessage()
		}
		return nil, from.errorf("", "this is not valid YAML (%s); check the indentation, quotes and brackets here and just above", clip(message))
	}
	t := treeBuilder{from: from, anchors: map[string]*value{}}
	if len(file.Docs) == 0 || file.Docs[0].Body == nil {
		return &value{origin: from}, nil
	}
	if len(file.Docs) > 1 && file.Docs[1].Body != nil {
		return nil, t.at(file.Docs[1].Body).errorf("", "this belongs to no key; check the indentation here and just above")
	}
	return t.build(file.Docs[0].Body, 0)
}

// onlyDocument picks the tokens of the one document that is not empty. The parser
// would take an empty one for the end of the file.
func onlyDocument(tokens token.Tokens, from origin) (document token.Tokens, err error) {
	ended, directiveLine := false, 0
	for _, t := range tokens {
		switch from.line = t.Position.Line; {
		case t.Type == token.DirectiveType:
			directiveLine = from.line
		case t.Type == token.CommentType, from.line == directiveLine:
		case t.Type == token.DocumentHeaderType, t.Type == token.DocumentEndType:
			ended = len(document) > 0
		case ended:
			return nil, from.errorf("", "a second document starts here; keep one scenario in a file")
		default:
			document = append(document, t)
		}
	}
	return document, nil
}

// readOverride reads the value of key=value. What YAML cannot read is taken as
// text, since the shell has already eaten any quotes.
func readOverride(text string, from origin) (*value, error) {
	trimmed := strings.TrimSpace(text)
	if trimmed != "" && !strings.ContainsAny(trimmed[:1], `[{"'`) && trimmed != "null" && trimmed != "~" {
		return &value{origin: from, kind: scalar, text: trimmed}, nil
	}
	text, err := cleanText([]byte(text), from)
	if err != nil {
		return nil, err
	}
	return readTree(text, from)
}

type treeBuilder struct {
	from    origin
	anchors map[string]*value
}

func (t *treeBuilder) at(n ast.Node) origin {
	from := t.from
	from.line = n.GetToken().Position.Line
	return from
}

func (t *treeBuilder) build(n ast.Node, depth int) (*value, error) {
	v := &value{origin: t.at(n), size: 1}
	if depth > 2*maxNesting {
		return nil, v.tooDeep()
	}
	var err error
	switch n := n.(type) {
	case *ast.NullNode:
	case *ast.TagNode:
		if tag := n.Start.Value; !slices.Contains([]string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!map", "!!seq"}, tag) {
			v.notice("the tag %s means nothing here, and its value is read without it", clip(tag))
		}
		return t.build(n.Value, depth+1)
	case *ast.AnchorNode:
		v, err = t.build(n.Value, depth+1)
		t.anchors[n.Name.GetToken().Value] = v
		return v, err
	case *ast.AliasNode:
		name := n.Value.GetToken().Value
		if t.anchors[name] == nil {
			return nil, v.errorf("", "no anchor &%s comes before this alias; define it first, or put the text in quotes", clip(name))
		}
		return t.anchors[name], nil
	case *ast.SequenceNode:
		err = t.buildList(v, n.Values, depth)
	case *ast.MappingNode:
		err = t.buildMapping(v, n.Values, depth)
	case *ast.MappingValueNode:
		err = t.buildMapping(v, []*ast.MappingValueNode{n}, depth)
	case *ast.LiteralNode:
		v.kind, v.text = scalar, strings.TrimSpace(n.Value.Value)
	default:
		v.kind, v.text = scalar, n.GetToken().Value
	}
	return v, err
}

// child builds a node within v, and counts it against the limit.
func (t *treeBuilder) child(v *value, n ast.Node, depth int) (*value, error) {
	child, err := t.build(n, depth+1)
	if err != nil {
		return nil, err
	}
	if v.size += child.size; v.size > maxValues {
		return nil, t.at(n).errorf("", "with its aliases spelt out, the scenario has more than %d values; use fewer", maxValues)
	}
	return child, nil
}

func (t *treeBuilder) buildList(v *value, nodes []ast.Node, depth int) error {
	v.kind = list
	for _, n := range nodes {
		item, err := t.child(v, n, depth)
		if err != nil {
			return err
		}
		v.items = append(v.items, item)
	}
	return nil
}

func (t *treeBuilder) buildMapping(v *value, pairs []*ast.MappingValueNode, depth int) error {
	v.kind = mapping
	var merged []*value
	own := map[string]bool{}
	for _, pair := range pairs {
		child, err := t.child(v, pair.Value, depth)
		if err != nil {
			return err
		}
		if !pair.Key.IsMergeKey() {
			name := pair.Key.GetToken().Value
			v.fields, own[fold(name)] = append(v.fields, field{name, t.at(pair.Key), child}), true
			continue
		}
		sections := child.items
		if child.kind != list {
			sections = []*value{child}
		}
		for _, section := range sections {
			if section.kind != mapping {
				return t.at(pair.Key).errorf("", "<< merges aliases of sections, as in `<<: *name` or `<<: [*first, *second]`")
			}
			merged = append(merged, section)
		}
	}
	// Its own keys win, and then those of the section that is named first.
	for _, section := range merged {
		from := len(v.fields)
		for _, f := range section.fields {
			if !own[fold(f.name)] {
				v.fields = append(v.fields, f)
			}
		}
		for _, f := range v.fields[from:] {
			own[fold(f.name)] = true
		}
	}
	return nil
}
