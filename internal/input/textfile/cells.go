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
		return joinDatesToTimes(strings.Fields(strings.ReplaceAll(line, `"`, ""))), 0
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

// separatorOf gives a space for a line that has no other.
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

// joinDatesToTimes makes one cell of a date and the time after it, where spaces separate the columns too.
func joinDatesToTimes(cells []string) []string {
	joined := cells[:0]
	for _, cell := range cells {
		last := len(joined) - 1
		isTime := last >= 0 && strings.Contains(cell, ":") && timeOfDay.MatchString(cell) && date.MatchString(joined[last])
		isHalfOfDay := last >= 0 && (cell == "AM" || cell == "PM") && strings.Contains(joined[last], ":")
		if isTime || isHalfOfDay {
			joined[last] += " " + cell
		} else {
			joined = append(joined, cell)
		}
	}
	return joined
}
