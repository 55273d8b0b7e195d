// Package yamltree reads YAML as people save it into a tree of values, each with
// the place where it was written. It knows nothing of what the keys mean.
package yamltree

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
	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// Origin is where something was written.
type Origin struct {
	Source string
	// Dir is what a path written there is relative to.
	Dir  string
	Line int
	// Inline is set for an override, which has no lines.
	Inline bool
	// Key is the one that an override's source names.
	Key string
	// Notices gathers what was not read exactly as it was written.
	Notices *[]string
}

// Errorf gives an error of input that names this place, and the key at path if there is one.
func (o Origin) Errorf(path, format string, args ...any) error {
	return fault.Input("%s", o.describe(path, format, args...))
}

// Notice tells, once, of something here that was not read exactly as it was written.
func (o Origin) Notice(format string, args ...any) {
	const most = 20
	if text := o.describe("", format, args...); len(*o.Notices) < most && !slices.Contains(*o.Notices, text) {
		*o.Notices = append(*o.Notices, text)
	}
}

// Locate adds a place to an error that has none yet.
func (o Origin) Locate(path string, err error) error {
	if err == nil || fault.IsInput(err) {
		return err
	}
	return o.Errorf(path, "%v", err)
}

// describe puts the place before a message, and names the key once.
func (o Origin) describe(path, format string, args ...any) string {
	where, message := o.Source, fmt.Sprintf(format, args...)
	if o.Line > 0 && !o.Inline {
		where += fmt.Sprintf(", line %d", o.Line)
	}
	if path != "" && path != o.Key {
		where += ": " + path
	}
	if rest, repeated := strings.CutPrefix(message, cmp.Or(path, o.Key)+" "); repeated {
		message = "it " + rest
	}
	return where + ": " + message
}

// Kind says which of a value's Text, Items and Fields holds it.
type Kind int

// The kinds of value.
const (
	Null Kind = iota
	Scalar
	List
	Mapping
)

// Value is YAML with its aliases resolved and its scalars left as they were typed.
type Value struct {
	Origin
	Kind   Kind
	Text   string
	Items  []*Value
	Fields []Field
	// size counts the value and all values within it.
	size int
}

// AsList is the value if it is a list, and otherwise a list with the value as its one item.
func (v *Value) AsList() *Value {
	if v.Kind == List {
		return v
	}
	return &Value{Origin: v.Origin, Kind: List, Items: []*Value{v}}
}

// Field is one key of a mapping, with its value.
type Field struct {
	Name string
	Origin
	Value *Value
}

// Section is a mapping with the field as its one key.
func (f Field) Section() *Value { return &Value{Origin: f.Origin, Kind: Mapping, Fields: []Field{f}} }

// Read parses text that has been through [Clean].
func Read(text string, from Origin) (root *Value, err error) {
	defer func() {
		// A panic in the third-party parser becomes an error, since no file may crash the program.
		if recover() != nil {
			root, err = nil, from.Errorf("", "this is not valid YAML; check its indentation, quotes and brackets")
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
			from.Line, message = syntax.GetToken().Position.Line, syntax.GetMessage()
		}
		return nil, from.Errorf("",
			"this is not valid YAML (%s); check the indentation, quotes and brackets here and just above", textfile.Clip(message))
	}
	t := treeBuilder{from: from, anchors: map[string]*Value{}}
	if len(file.Docs) == 0 || file.Docs[0].Body == nil {
		return &Value{Origin: from}, nil
	}
	if len(file.Docs) > 1 && file.Docs[1].Body != nil {
		return nil, t.at(file.Docs[1].Body).Errorf("", "this belongs to no key; check the indentation here and just above")
	}
	return t.build(file.Docs[0].Body, 0)
}

// onlyDocument picks the tokens of the one document that is not empty. The parser
// would take an empty one for the end of the file.
func onlyDocument(tokens token.Tokens, from Origin) (document token.Tokens, err error) {
	ended, directiveLine := false, 0
	for _, t := range tokens {
		from.Line = t.Position.Line
		switch {
		case t.Type == token.DirectiveType:
			directiveLine = from.Line
		case t.Type == token.CommentType, from.Line == directiveLine:
		case t.Type == token.DocumentHeaderType, t.Type == token.DocumentEndType:
			ended = len(document) > 0
		case ended:
			return nil, from.Errorf("", "a second document starts here; keep one scenario in a file")
		default:
			document = append(document, t)
		}
	}
	return document, nil
}

// ReadOverride reads the value of key=value. What YAML cannot read is taken as
// text, since the shell has already eaten any quotes.
func ReadOverride(text string, from Origin) (*Value, error) {
	trimmed := strings.TrimSpace(text)
	if trimmed != "" && !strings.ContainsAny(trimmed[:1], `[{"'`) && trimmed != "null" && trimmed != "~" {
		return &Value{Origin: from, Kind: Scalar, Text: trimmed}, nil
	}
	text, err := Clean([]byte(text), from)
	if err != nil {
		return nil, err
	}
	return Read(text, from)
}

type treeBuilder struct {
	from    Origin
	anchors map[string]*Value
}

func (t *treeBuilder) at(n ast.Node) Origin {
	from := t.from
	from.Line = n.GetToken().Position.Line
	return from
}

func (t *treeBuilder) build(n ast.Node, depth int) (*Value, error) {
	v := &Value{Origin: t.at(n), size: 1}
	if depth > 2*maxNesting {
		return nil, v.tooDeep()
	}
	var err error
	switch n := n.(type) {
	case *ast.NullNode:
	case *ast.TagNode:
		if tag := n.Start.Value; !slices.Contains([]string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!map", "!!seq"},
			tag) {
			v.Notice("the tag %s means nothing here, and its value is read without it", textfile.Clip(tag))
		}
		return t.build(n.Value, depth+1)
	case *ast.AnchorNode:
		v, err = t.build(n.Value, depth+1)
		t.anchors[n.Name.GetToken().Value] = v
		return v, err
	case *ast.AliasNode:
		name := n.Value.GetToken().Value
		if t.anchors[name] == nil {
			return nil, v.Errorf("", "no anchor &%s comes before this alias; define it first, or put the text in quotes",
				textfile.Clip(name))
		}
		return t.anchors[name], nil
	case *ast.SequenceNode:
		err = t.buildList(v, n.Values, depth)
	case *ast.MappingNode:
		err = t.buildMapping(v, n.Values, depth)
	case *ast.MappingValueNode:
		err = t.buildMapping(v, []*ast.MappingValueNode{n}, depth)
	case *ast.LiteralNode:
		v.Kind, v.Text = Scalar, strings.TrimSpace(n.Value.Value)
	default:
		v.Kind, v.Text = Scalar, n.GetToken().Value
	}
	return v, err
}

// child builds a node within v, and counts it against the limit.
func (t *treeBuilder) child(v *Value, n ast.Node, depth int) (*Value, error) {
	child, err := t.build(n, depth+1)
	if err != nil {
		return nil, err
	}
	v.size += child.size
	if v.size > maxValues {
		return nil, t.at(n).Errorf("", "with its aliases spelt out, the scenario has more than %d values; use fewer",
			maxValues)
	}
	return child, nil
}

func (t *treeBuilder) buildList(v *Value, nodes []ast.Node, depth int) error {
	v.Kind = List
	for _, n := range nodes {
		item, err := t.child(v, n, depth)
		if err != nil {
			return err
		}
		v.Items = append(v.Items, item)
	}
	return nil
}

func (t *treeBuilder) buildMapping(v *Value, pairs []*ast.MappingValueNode, depth int) error {
	v.Kind = Mapping
	var merged []*Value
	own := map[string]bool{}
	for _, pair := range pairs {
		child, err := t.child(v, pair.Value, depth)
		if err != nil {
			return err
		}
		if !pair.Key.IsMergeKey() {
			name := pair.Key.GetToken().Value
			v.Fields, own[Fold(name)] = append(v.Fields, Field{name, t.at(pair.Key), child}), true
			continue
		}
		for _, section := range child.AsList().Items {
			if section.Kind != Mapping {
				return t.at(pair.Key).Errorf("", "<< merges aliases of sections, as in `<<: *name` or `<<: [*first, *second]`")
			}
			merged = append(merged, section)
		}
	}
	// The mapping's own keys win, and then those of the merged section that is named first.
	for _, section := range merged {
		from := len(v.Fields)
		for _, f := range section.Fields {
			if !own[Fold(f.Name)] {
				v.Fields = append(v.Fields, f)
			}
		}
		for _, f := range v.Fields[from:] {
			own[Fold(f.Name)] = true
		}
	}
	return nil
}
