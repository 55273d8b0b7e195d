package textfile

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// Table is rows of numbers and words, under any titles and a header.
type Table struct {
	// Preamble is all text above the first row. Header is its last line, in lower case, if that has a cell for
	// each column.
	Preamble string
	Header   []string
	// Above is the last line of the preamble that is not empty.
	Above, First Row

	sameSeparator bool
	body          string
	// margin is how many empty columns stand to the left of a table with a header.
	margin int
	// hasDecimalCommas looks through the rows once, when a number first needs the answer.
	hasDecimalCommas func() bool
	// decimalMark is the point or the comma that the numbers read so far have used.
	decimalMark string
}

// Row is a line's cells, without their quotes, their spaces, and the empty ones around the table.
type Row struct {
	Line  int
	Cells []string
}

// Cell is the text in a column, which is empty if the row has no such column.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Errorf gives an error that names the row's line and quotes its cells.
func (r Row) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d (%s): %s", r.Line, Clip(strings.Join(r.Cells, " | ")), fmt.Sprintf(format, args...))
}

// NewTable finds the first row of data, which usually starts with a number. A row that has its number further on counts
// too, if isHeader accepts the line above it. isHeader gets that line's cells in lower case, and may be nil.
func NewTable(text string, isHeader func(cells []string) bool) (*Table, error) {
	t, offset, number := &Table{}, 0, 0
	t.hasDecimalCommas = sync.OnceValue(t.findDecimalComma)
	var aboveLine string
	for line := range strings.Lines(text) {
		number++
		cells, leadingEmpty := split(line)
		named := isHeader != nil && t.Header != nil && isHeader(t.Header)
		if isData(cells) || named && slices.ContainsFunc(cells, IsValue) && !isComment(cells[0]) {
			if isDamagedRow(t.Above.Cells, cells) {
				return nil, t.Above.Errorf("it looks like a row with a cell that is not a number; mend it or remove it, or put # before it if it is a title")
			}
			t.sameSeparator = separatorOf(strings.TrimSpace(aboveLine)) == separatorOf(strings.TrimSpace(line))
			t.alignHeader(cells, leadingEmpty, strings.ContainsAny(line, ",;\t"))
			t.Preamble, t.body, t.First = text[:offset], text[offset:], t.row(number, line)
			return t, nil
		}
		offset += len(line)
		if len(cells) > 0 {
			// A remark or a row of units below a known header does not replace it.
			t.Above, aboveLine, t.margin = Row{number, cells}, line, leadingEmpty
			names, _ := split(strings.ToLower(strings.TrimLeft(line, "#%/ ")))
			names = joinCells(names, isUnitOfName)
			if !named || isHeader(names) || timeUnit.MatchString(cells[0]) {
				t.takeHeader(names)
			}
		}
	}
	return nil, ErrNoRow
}

// ErrNoRow is the error for a text that holds no table.
var ErrNoRow = errors.New("it has no row that starts with a number or a time")

// alignHeader gives the header a name for each cell of the first row, or else drops it. Only a row with
// separators can leave cells out.
func (t *Table) alignHeader(first []string, leadingEmpty int, separated bool) {
	// pandas leaves the name of its index empty, and R leaves it out.
	unnamed := max(t.margin-leadingEmpty, 0)
	if unnamed == 0 && len(t.Header) >= 3 && len(first) == len(t.Header)+1 && first[0] == "1" {
		unnamed = 1
	}
	t.Header, t.margin = append(make([]string, unnamed), t.Header...), min(t.margin, leadingEmpty)
	if len(t.Header) < len(first) || len(t.Header) > len(first) && !separated {
		t.Header = nil
	}
	if len(t.Header) < leadingEmpty-t.margin+len(first) {
		// The rows are indented further than their header.
		t.margin = leadingEmpty
	}
}

// row keeps a line's cells under their names, even if its first ones are empty.
func (t *Table) row(number int, line string) Row {
	cells, leadingEmpty := split(line)
	if missing := leadingEmpty - t.margin; missing > 0 && len(cells) > 0 && missing+len(cells) <= len(t.Header) {
		cells = append(make([]string, missing), cells...)
	}
	return Row{number, cells}
}

// takeHeader replaces the header, unless the line only gives the units of its columns.
func (t *Table) takeHeader(cells []string) {
	if len(cells) == 0 || len(cells) != len(t.Header) || !timeUnit.MatchString(cells[0]) {
		t.Header = cells
		return
	}
	for i, unit := range cells {
		t.Header[i] += " " + unit
	}
}

// isDamagedRow tells a row with a malformed first cell from a title. The rest of such a row has the shape of the row
// below, and its first cell looks like a failed number.
func isDamagedRow(cells, below []string) bool {
	if len(cells) == 0 || len(cells) > len(below) {
		return false
	}
	rest := below[len(below)-len(cells)+1:]
	sameShape := slices.EqualFunc(cells[1:], rest, func(a, b string) bool {
		return a == b || numeral.MatchString(a) && numeral.MatchString(b)
	})
	if len(cells) < len(below) {
		return len(cells) == len(below)-1 && sameShape && cells[0] == below[1]
	}
	return sameShape && (failedNumber.MatchString(cells[0]) ||
		len(cells) > 1 && !strings.HasPrefix(cells[0], "#") && strings.ContainsFunc(cells[0], unicode.IsDigit))
}

// Rows yields each row that is neither empty nor a comment.
func (t *Table) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		number := t.First.Line - 1
		for line := range strings.Lines(t.body) {
			number++
			row := t.row(number, line)
			if len(row.Cells) > 0 && !isComment(row.Cells[0]) && !yield(row) {
				return
			}
		}
	}
}

// Head lists the first n rows, or all if there are fewer.
func (t *Table) Head(n int) (rows []Row) {
	for row := range t.Rows() {
		if rows = append(rows, row); len(rows) == n {
			break
		}
	}
	return rows
}

// isComment reports whether a cell starts a comment. A spreadsheet's error, such as #DIV/0!, does not.
func isComment(cell string) bool {
	return strings.HasPrefix(cell, "#") && !failedNumber.MatchString(cell)
}

// Column gives the first column whose name in the header matches, or -1.
func (t *Table) Column(name *regexp.Regexp) int { return slices.IndexFunc(t.Header, name.MatchString) }

var (
	numeral          = regexp.MustCompile(`^[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?$`)
	commasSeparate   = regexp.MustCompile(`,[^\d]|[^\d],|,\d*,|\.\d*,|,\d*\.|^[^ ]*$`)
	thousandsComma   = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+$`)
	thousandsPoint   = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+$`)
	failedNumber     = regexp.MustCompile(`(?i)^([-+]?(nan|inf|infinity)|n/?a|null|#[a-z/0]+[!?]|#n/a)$`)
	timeUnit         = regexp.MustCompile(`^[(\[]?(s|secs?|seconds|ms|us|µs|ns|min)[)\]]?$`)
	quantityWithUnit = regexp.MustCompile(`(?i)^\d[\d.,]* ?[kmg]?(b|bit|byte)s?(ps|/s|/sec)$`)
)

// IsValue reports whether a cell is a number or a time.
func IsValue(cell string) bool {
	return IsTimestamp(cell) || numeral.MatchString(cell)
}

func isData(cells []string) bool {
	if len(cells) == 0 || strings.HasPrefix(cells[0], "#") {
		return false
	}
	if IsValue(cells[0]) || quantityWithUnit.MatchString(cells[0]) {
		return true
	}
	// A row may also start with a name.
	return len(cells) > 2 && !slices.ContainsFunc(cells[1:3], func(cell string) bool { return !numeral.MatchString(cell) })
}
