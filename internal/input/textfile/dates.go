package textfile

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// plainDate reads a date and time that can be read in only one way, or a time of day.
func plainDate(cell string) (time.Time, bool) {
	if len(cell) < len("1:00:00") || !strings.ContainsAny(cell, ":_") {
		return time.Time{}, false
	}
	return parseInAny(cell,
		"2006.01.02_15.04.05", time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006/01/02 15:04:05", time.TimeOnly,
		"2006-01-02 15:04", "2006/01/02 15:04", "3:04:05 PM", "2 Jan 2006 15:04:05", "2-Jan-2006 15:04:05")
}

// parseInAny reads a time in the first layout that fits it.
func parseInAny(text string, layouts ...string) (time.Time, bool) {
	for _, layout := range layouts {
		if at, err := time.Parse(layout, strings.ToUpper(text)); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

// localDate has the year last. Its first two numbers are the day and the month, in either order.
type localDate struct {
	first, second, year int
	// dotted marks a date such as 24.4.2024, a form that always has the day first.
	dotted    bool
	timeOfDay time.Duration
}

var yearLast = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)[-/.](\d\d|\d{4}),? +(\d\d?:\d\d.*)$`)

func parseLocalDate(cell string) (d localDate, ok bool) {
	if !strings.Contains(cell, ":") {
		return d, false
	}
	parts := yearLast.FindStringSubmatch(cell)
	if parts == nil {
		return d, false
	}
	number := func(digits string) int { n, _ := strconv.Atoi(digits); return n } // The pattern has checked them.
	d = localDate{first: number(parts[1]), second: number(parts[3]), year: number(parts[4]), dotted: parts[2] == "."}
	if len(parts[4]) == 2 {
		d.year += 2000
	}
	at, ok := parseInAny(parts[5], time.TimeOnly, "15:04", "3:04:05 PM", "3:04 PM")
	d.timeOfDay = at.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC))
	return d, ok
}

// in reads the date with the day or the month first. It reports false if the calendar has no such day.
func (d localDate) in(dayFirst bool) (time.Time, bool) {
	day, month := d.first, d.second
	if !dayFirst {
		day, month = month, day
	}
	date := time.Date(d.year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return date.Add(d.timeOfDay), date.Day() == day && int(date.Month()) == month
}

// IsTimestamp reports whether a cell is a date and time, or a time of day.
func IsTimestamp(cell string) bool {
	_, plain := plainDate(cell)
	_, local := parseLocalDate(cell)
	return plain || local
}
