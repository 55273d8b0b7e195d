package yamltree

import "github.com/goccy/go-yaml/token"

// MaxBytes is the size of the largest file.
const MaxBytes = 1 << 20

// The other limits of size, well above real use. docs/scenarios.md states them.
const (
	maxNesting = 16
	// maxValues counts each value again wherever an alias repeats it.
	maxValues = 200_000
	maxTokens = 200_000
	maxMarks  = 2_000
	maxKeys   = 2_000
)

// checkShape refuses, before parsing, what would take the parser long: its time
// grows with the square of a section's keys, of anchors, and of values left out.
func checkShape(tokens token.Tokens, from Origin) error {
	if len(tokens) > maxTokens {
		return from.Errorf("", "the scenario has more than %d words and signs; use fewer events", maxTokens)
	}
	var s shape
	for _, t := range tokens {
		from.Line = t.Position.Line
		s.add(t)
		switch {
		case len(s.brackets)+len(s.blocks) > maxNesting:
			return from.tooDeep()
		case len(s.blocks) > 0 && s.blocks[len(s.blocks)-1].keys > maxKeys:
			return from.Errorf("", "a section has more than %d keys; a scenario has far fewer", maxKeys)
		case s.marks > maxMarks:
			return from.Errorf("", "the scenario has more than %d anchors, aliases and tags; use fewer", maxMarks)
		case s.gaps > maxMarks:
			return from.Errorf("", "more than %d keys or items have no value on their line; write each event on one line",
				maxMarks)
		}
	}
	return nil
}

func (o Origin) tooDeep() error {
	return o.Errorf("", "this is nested more than %d deep; no key needs more than 4", maxNesting)
}

// shape is the structure of the tokens so far.
type shape struct {
	// brackets and blocks are the lists and maps that are open, in either style.
	brackets    []bracket
	blocks      []block
	marks, gaps int
}

// bracket is an open [ or {. awaitsColon is set in a map whose current entry has had no colon yet.
type bracket struct{ isMap, awaitsColon bool }

type block struct{ column, keys int }

func (s *shape) add(t *token.Token) {
	open := len(s.brackets) - 1
	switch t.Type {
	case token.SequenceStartType, token.MappingStartType:
		isMap := t.Type == token.MappingStartType
		s.brackets = append(s.brackets, bracket{isMap, isMap})
	case token.SequenceEndType, token.MappingEndType, token.CollectEntryType:
		if open < 0 {
			return
		}
		if s.brackets[open].awaitsColon {
			s.gaps++
		}
		s.brackets[open].awaitsColon = s.brackets[open].isMap
		if t.Type != token.CollectEntryType {
			s.brackets = s.brackets[:open]
		}
	case token.AnchorType, token.AliasType, token.TagType:
		s.marks++
	case token.SequenceEntryType, token.MappingKeyType, token.MappingValueType:
		if lacksValue(t) {
			s.gaps++
		}
		if open >= 0 {
			s.brackets[open].awaitsColon = false
		} else {
			s.addToBlock(t)
		}
	default:
	}
}

func lacksValue(t *token.Token) bool {
	switch t.NextType() {
	case token.CollectEntryType, token.MappingEndType, token.SequenceEndType, token.UnknownType:
		return true
	default:
		return t.Next.Position.Line > t.Position.Line
	}
}

func (s *shape) addToBlock(t *token.Token) {
	column := t.Position.Column
	if t.Type == token.MappingValueType && t.Prev != nil {
		column = t.Prev.Position.Column
	}
	for len(s.blocks) > 0 && s.blocks[len(s.blocks)-1].column > column {
		s.blocks = s.blocks[:len(s.blocks)-1]
	}
	if len(s.blocks) == 0 || s.blocks[len(s.blocks)-1].column < column {
		s.blocks = append(s.blocks, block{column: column})
	}
	if t.Type != token.SequenceEntryType {
		s.blocks[len(s.blocks)-1].keys++
	}
}
