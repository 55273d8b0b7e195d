package textfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Clock reads the times in some columns of a table. No single cell tells whether a date has its day first, or a number is a
// spreadsheet's count of days, so it looks at them all.
type Clock struct {
	table    *Table
	dayFirst bool
	inDays   bool
}

// Clock refuses times that could be read in two ways.
func (t *Table) Clock(columns ...int) (*Clock, error) {
	dayFirst, err := t.hasDayFirst(columns)
	if err != nil {
		return nil, err
	}
	inDays, err := t.countsDays(columns)
	return &Clock{table: t, dayFirst: dayFirst, inDays: inDays}, err
}

var timeUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "microseconds": time.Microsecond,
	// This is the Greek letter mu, which looks like the micro sign above.
	"\u03bcs": time.Microsecond,
	"min":     time.Minute, "minutes": time.Minute, "h": time.Hour, "hours": time.Hour,
}

// TimeUnit is the length of a unit other than seconds that a header names. Milliseconds have the most spellings,
// so a word that is no other unit is taken for them.
func TimeUnit(word string) time.Duration {
	return cmp.Or(timeUnits[strings.ToLower(word)], time.Millisecond)
}

// Date reads a cell that is a moment of the calendar or a time of day. It reports false for any other.
func (c *Clock) Date(r Row, column int) (at time.Time, isDate bool, err error) {
	if column >= len(r.Cells) {
		return at, false, nil
	}
	cell := r.Cells[column]
	if at, isDate = plainDate(cell); isDate {
		return at, true, nil
	}
	if d, local := parseLocalDate(cell); local {
		if at, isDate = d.in(c.dayFirst); !isDate {
			err = r.Errorf("there is no such day as %q; write dates with the year first, as in 2024-04-24 12:00:00", Clip(cell))
		}
		return at, isDate, err
	}
	if date.MatchString(cell) {
		return at, false, r.Errorf("%q is a date without a time of day; put both in one cell, as in 2024-04-24 12:00:00", Clip(cell))
	}
	if !c.inDays {
		return at, false, nil
	}
	days, err := c.table.Number(r, column)
	if err == nil && !isDayNumber(days) {
		err = r.Errorf("the other times are a spreadsheet's day numbers, and %q is none; mend the row or remove it", Clip(cell))
	}
	return time.Unix(0, 0).Add(fromDays(days-unixDay, cell)), err == nil, err
}

// Span reads a duration that a spreadsheet has saved as a part of a day. It reports false for any other number.
func (c *Clock) Span(r Row, column int) (time.Duration, bool) {
	days, err := c.table.Number(r, column)
	if !c.inDays || err != nil || days < 0 || days >= 1 || decimalsOf(r.Cells[column]) < fewestDecimals {
		return 0, false
	}
	return fromDays(days, r.Cells[column]), true
}

// A spreadsheet counts days from the end of 1899. These are its numbers for the starts of 1970 and 2100.
const unixDay, lastDay = 25569, 73051

// isDayNumber reports whether n is a spreadsheet's date from 1970 to 2099, or a time of day without a date.
func isDayNumber(n float64) bool { return n >= unixDay && n < lastDay || n >= 0 && n < 1 }

// fewestDecimals is what a day number needs to tell seconds apart.
const fewestDecimals = 5

func decimalsOf(cell string) int {
	if mark := strings.LastIndexAny(cell, ".,"); mark >= 0 {
		return len(cell) - mark - 1
	}
	return 0
}

// fromDays converts days to a duration, rounded to the precision that the cell's digits have.
func fromDays(days float64, cell string) time.Duration {
	const decimalsForMilliseconds = 9
	exact := time.Duration(min(max(days, -lastDay), lastDay) * float64(24*time.Hour))
	if decimalsOf(cell) < decimalsForMilliseconds {
		return exact.Round(time.Second)
	}
	return exact.Round(time.Millisecond)
}

// hasDayFirst reports whether dates have the day before the month, going by those that can be read in only one way. If
// all rows are of one day, the order does not matter.
func (t *Table) hasDayFirst(columns []int) (bool, error) {
	var first, other *Row
	var firstDay localDate
	for row := range t.Rows() {
		for _, column := range columns {
			d, local := parseLocalDate(row.Cell(column))
			if !local && first == nil && row.Line > t.First.Line+rowsSampled {
				return true, nil
			}
			_, dayFirst := d.in(true)
			_, monthFirst := d.in(false)
			switch d.timeOfDay = 0; {
			case !local:
			case d.dotted || dayFirst != monthFirst:
				return d.dotted || dayFirst, nil
			case first == nil:
				first, firstDay = &row, d
			case other == nil && d != firstDay:
				other = &row
			}
		}
	}
	if other != nil {
		return false, other.Errorf("its date could have the day first or the month, and no row tells which; " +
			"write dates with the year first, as in 2024-04-24 12:00:00")
	}
	return true, nil
}

const rowsSampled = 10_000

var (
	namesDays      = regexp.MustCompile(`^date|(^|[ _(\[])days?($|[ _)\]])`)
	namesOtherUnit = regexp.MustCompile(`(^|[ _(\[])(s|secs?|seconds|ms|msec|millis|milliseconds|us|µs|ns|min|minutes|h|hours|frames?)($|[ _)\]])`)
)

// countsDays reports whether the columns hold a spreadsheet's day numbers. Seconds since midnight are as large, but
// they lie further apart and have fewer decimals.
func (t *Table) countsDays(columns []int) (bool, error) {
	name := Row{Cells: t.Header}.Cell(columns[0])
	var days []float64
	cells, decimals := 0, 0
	for row := range t.Rows() {
		for _, column := range columns {
			cell := row.Cell(column)
			cells++
			if n, err := ParseDecimal(cell); err == nil && isDayNumber(n) {
				days, decimals = append(days, n), max(decimals, decimalsOf(cell))
			}
		}
		if row.Line > t.First.Line+rowsSampled && len(days) < cells/2 {
			break
		}
	}
	if len(days) == 0 || len(days) < cells*9/10 || namesOtherUnit.MatchString(name) {
		return false, nil
	}
	slices.Sort(days)
	days = slices.Compact(days)
	dated := days[0] >= unixDay
	if namesDays.MatchString(name) && (dated || decimals >= fewestDecimals) {
		return true, nil
	}
	// As seconds, these would be a recording of a minute, and steps of a two-hundredth.
	const longestSpan, finestStep = 60, 0.005
	span, step := days[len(days)-1]-days[0], math.Inf(1)
	for i := 1; i < len(days); i++ {
		step = min(step, days[i]-days[i-1])
	}
	switch {
	case decimals < fewestDecimals || span > longestSpan || len(days) < 2 || !dated && !allWholeSeconds(days, decimals):
		return false, nil
	case step < finestStep:
		return true, nil
	case !dated:
		return false, nil
	}
	return false, t.First.Errorf("its times could be a spreadsheet's day numbers, or seconds; " +
		"say which in the header, with a name that ends in _days or _s")
}

func allWholeSeconds(days []float64, decimals int) bool {
	const secondsPerDay = 86400
	slack := max(secondsPerDay*math.Pow10(-decimals), 1e-6)
	return slack < 0.1 && !slices.ContainsFunc(days, func(day float64) bool {
		return math.Abs(day*secondsPerDay-math.Round(day*secondsPerDay)) > slack
	})
}
