package textfile

import (
	"encoding/csv"
	"regexp"
	"strings"
)

// split cuts a line into cells, and drops the empty ones at either end. It tells how many of those were at the start.
func split(line string) (cells []string, leadingEmpty int) {
	line = strings.TrimRight(line, "\n")
	separator := separatorOf(strings.TrimSpace(line))
	if separator == ' ' {
		return joinCells(strings.Fields(strings.ReplaceAll(line, `"`, "")), continuesTimestamp), 0
	}
	if strings.Contains(line, `"`) {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
		cells, _ = reader.Read() // With lazy quotes any line reads.
	} else {
		cells = strings.Split(line, string(separator))
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	for leadingEmpty < len(cells) && cells[leadingEmpty] == "" {
		leadingEmpty++
	}
	return cells[leadingEmpty:], leadingEmpty
}

// separatorOf finds what separates a line's cells. It is a space if nothing else does.
func separatorOf(line string) rune {
	if strings.Contains(line, `"`) && strings.ContainsAny(line, ";\t|") &&
		strings.Contains(quoted.ReplaceAllString(line, ""), ",") {
		// Within quotes, those marks are text.
		line = quoted.ReplaceAllString(line, "0")
	}
	for _, separator := range ";\t|" {
		if strings.ContainsRune(line, separator) {
			return separator
		}
	}
	// Between spaces, as in "0,5 3,97", a comma is a decimal mark.
	if strings.Contains(line, ",") && commasSeparate.MatchString(line) {
		return ','
	}
	return ' '
}

var (
	quoted    = regexp.MustCompile(`"[^"]*"`)
	date      = regexp.MustCompile(`^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}$`)
	timeOfDay = regexp.MustCompile(`^\d{1,2}:\d\d`)
)

// joinCells puts back together, in place, the cells that were split at a space which separates no columns.
func joinCells(cells []string, continues func(before, cell string) bool) []string {
	joined := cells[:0]
	for _, cell := range cells {
		if last := len(joined) - 1; last >= 0 && continues(joined[last], cell) {
			joined[last] += " " + cell
		} else {
			joined = append(joined, cell)
		}
	}
	return joined
}

// continuesTimestamp reports whether a cell is the time after a date, or the AM or PM after a time.
func continuesTimestamp(before, cell string) bool {
	return strings.Contains(cell, ":") && timeOfDay.MatchString(cell) && date.MatchString(before) ||
		(cell == "AM" || cell == "PM") && strings.Contains(before, ":")
}
