package textfile

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// placeholderName is what a program calls a column that has no name.
	placeholderName = regexp.MustCompile(`^((v|x|var|col|column|field|unnamed:?) ?\.?\d+)?$`)
	unitInBracket   = regexp.MustCompile(`^[(\[][^ ]*[)\]]$`)
	sentence        = regexp.MustCompile(`^\p{Lu}\p{Ll}+( [\p{Ll}\d]+)+[.:]?$`)
)

// isUnitOfName reports whether a cell is the unit of the name before it, as in "time (s)".
func isUnitOfName(before, cell string) bool {
	return unitInBracket.MatchString(cell) && !unitInBracket.MatchString(before)
}

// NamesColumns reports whether the line above the rows is meant as their header, whatever its names. A remark or a title can have as
// many words as there are columns, so one that looks like either only counts if isKnown takes one of its words.
func (t *Table) NamesColumns(isKnown func(name string) bool) bool {
	isRealName := func(name string) bool { return !placeholderName.MatchString(name) }
	if len(t.Header) < 2 || !t.sameSeparator || !slices.ContainsFunc(t.Header, isRealName) {
		return false
	}
	words := strings.Join(t.Above.Cells, " ")
	isProse := strings.ContainsAny(words[:min(len(words), 1)], "#%/") || sentence.MatchString(words)
	return !isProse || len(t.Header) == len(t.First.Cells) && slices.ContainsFunc(t.Header, isKnown)
}

// CheckFirstRow refuses a first row that has another number of columns than most rows below, since the kind of table is
// told from that row.
func (t *Table) CheckFirstRow() error {
	const sampled, fewest = 20, 4
	widths, rows := map[int]int{}, t.Head(sampled)
	for _, row := range rows {
		widths[len(row.Cells)]++
	}
	for width, count := range widths {
		if t.Header == nil && width != len(t.First.Cells) && count >= max(fewest, len(rows)*4/5) {
			return t.First.Errorf("the rows below have %d columns, and it has %d; mend it or remove it", width, len(t.First.Cells))
		}
	}
	return nil
}
