package textfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Table is rows of numbers and words, under any titles and a header.
type Table struct {
	// Preamble is all text above the first row. Header is its last line, in lower case, if that has a cell for each column.
	Preamble string
	Header   []string
	First    Row

	body string
	// commaIsDecimal is worked out when a number first needs it.
	commaIsDecimal *bool
	// decimalMark is that of the numbers read so far.
	decimalMark string
}

// Row is a line's cells, without their quotes, their spaces, and empty ones at either end.
type Row struct {
	Line  int
	Cells []string
}

// Errorf blames the row.
func (r Row) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d (%s): %s", r.Line, Clip(strings.Join(r.Cells, " | ")), fmt.Sprintf(format, args...))
}

// NewTable finds the first row.
func NewTable(text string) (*Table, error) {
	t, offset, number := &Table{}, 0, 0
	var above Row
	for line := range strings.Lines(text) {
		number++
		cells := split(line)
		if isData(cells) {
			if isDamagedRow(above.Cells, cells) {
				return nil, above.Errorf("it looks like a row with a cell that is not a number; mend it or remove it, or put # before it if it is a title")
			}
			if len(t.Header) < len(cells) || len(t.Header) > len(cells) && !strings.ContainsAny(line, ",;\t") {
				t.Header = nil
			}
			t.Preamble, t.body, t.First = text[:offset], text[offset:], Row{number, cells}
			return t, nil
		}
		if offset += len(line); len(cells) > 0 {
			above = Row{number, cells}
			t.takeHeader(split(strings.ToLower(strings.TrimLeft(line, "#%/ "))))
		}
	}
	return nil, errors.New("it has no row that starts with a number or a time")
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

// isDamagedRow tells a row whose first cell is spoilt from a title: the rest of it has
// the shape of the row below, and that cell is a failed number.
func isDamagedRow(cells, below []string) bool {
	if len(cells) == 0 || len(cells) > len(below) {
		return false
	}
	rest := below[len(below)-len(cells)+1:]
	sameShape := slices.EqualFunc(cells[1:], rest, func(a, b string) bool { return a == b || numeral.MatchString(a) && numeral.MatchString(b) })
	if len(cells) < len(below) {
		return len(cells) == len(below)-1 && sameShape && cells[0] == below[1]
	}
	return sameShape && (failedNumber.MatchString(cells[0]) || len(cells) > 1 && !strings.HasPrefix(cells[0], "#") && strings.ContainsFunc(cells[0], unicode.IsDigit))
}

// Rows yields each row that is neither empty nor a comment.
func (t *Table) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		number := t.First.Line - 1
		for line := range strings.Lines(t.body) {
			number++
			if cells := split(line); len(cells) > 0 && !isComment(cells[0]) && !yield(Row{number, cells}) {
				return
			}
		}
	}
}

// isComment leaves out a spreadsheet's errors, such as #DIV/0!.
func isComment(cell string) bool {
	return strings.HasPrefix(cell, "#") && !failedNumber.MatchString(cell)
}

// Column finds the first in the header whose name matches, or gives -1.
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

func isData(cells []string) bool {
	if len(cells) == 0 || strings.HasPrefix(cells[0], "#") {
		return false
	}
	if _, stamped := Timestamp(cells[0]); stamped || numeral.MatchString(cells[0]) || quantityWithUnit.MatchString(cells[0]) {
		return true
	}
	// A row may also start with a name.
	return len(cells) > 2 && !slices.ContainsFunc(cells[1:3], func(cell string) bool { return !numeral.MatchString(cell) })
}

func split(line string) (cells []string) {
	line = strings.TrimRight(line, "\n")
	var separator rune
	switch trimmed := strings.TrimSpace(line); {
	case strings.Contains(trimmed, ";"):
		separator = ';'
	case strings.Contains(trimmed, "\t"):
		separator = '\t'
	case strings.Contains(trimmed, "|"):
		separator = '|'
	// Between spaces, as in "0,5 3,97", a comma is a decimal mark.
	case strings.Contains(trimmed, ",") && commasSeparate.MatchString(trimmed):
		separator = ','
	default:
		return strings.Fields(strings.ReplaceAll(line, `"`, ""))
	}
	if cells = strings.Split(line, string(separator)); strings.Contains(line, `"`) {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
		cells, _ = reader.Read() // With lazy quotes any line reads.
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[0] == "" {
		cells = cells[1:]
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// Number reads a cell, with a decimal point or comma.
func (t *Table) Number(r Row, column int) (float64, error) {
	if column >= len(r.Cells) {
		return 0, r.Errorf("it has no column %d, which the rows above have; complete it or remove it", column+1)
	}
	cell := strings.Replace(r.Cells[column], "−", "-", 1)
	comma, point := strings.LastIndexByte(cell, ','), strings.LastIndexByte(cell, '.')
	switch {
	case comma >= 0 && point < 0 && thousandsComma.MatchString(cell) && !t.hasDecimalCommas():
		return 0, r.Errorf("the comma in %q could mark decimals or thousands; write decimals with a point, and thousands without a mark", Clip(cell))
	case comma < 0 && thousandsPoint.MatchString(cell) && t.hasDecimalCommas():
		return 0, r.Errorf("other numbers have a decimal comma, so the point in %q may mark thousands; write thousands without a mark", Clip(cell))
	case comma > point:
		cell = strings.Replace(strings.ReplaceAll(cell, ".", ""), ",", ".", 1)
	case comma >= 0:
		cell = strings.ReplaceAll(cell, ",", "")
	}
	n, err := strconv.ParseFloat(cell, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, r.Errorf("%q is not a number; mend the row or remove it", Clip(r.Cells[column]))
	}
	if max(comma, point) >= 0 {
		mark := ","
		if point > comma {
			mark = "."
		}
		if t.decimalMark != "" && t.decimalMark != mark {
			return 0, r.Errorf("some numbers have a point and some a comma, so one may mark thousands; use points alone")
		}
		t.decimalMark = mark
	}
	return n, nil
}

func (t *Table) hasDecimalCommas() bool {
	const rowsSampled = 10_000
	if t.commaIsDecimal == nil {
		t.commaIsDecimal = new(false)
		for row := range t.Rows() {
			if row.Line > t.First.Line+rowsSampled {
				break
			}
			if slices.ContainsFunc(row.Cells, func(cell string) bool {
				return strings.Count(cell, ",") == 1 && !strings.Contains(cell, ".") && numeral.MatchString(cell) && !thousandsComma.MatchString(cell)
			}) {
				*t.commaIsDecimal = true
				break
			}
		}
	}
	return *t.commaIsDecimal
}

// Timestamp reads a date and time with the year first, or a time of day.
func Timestamp(cell string) (time.Time, bool) {
	if len(cell) < len("1:00:00") || !strings.ContainsAny(cell, ":_") {
		return time.Time{}, false
	}
	for _, layout := range []string{"2006.01.02_15.04.05", time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006/01/02 15:04:05", time.TimeOnly} {
		if at, err := time.Parse(layout, strings.ToUpper(cell)); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
