package movement

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// A table without a header is tried in these orders of columns.
var (
	asSightings = layout{time: 0, id: 1, otherID: 2, end: absent, duration: absent, x: absent, y: absent}
	asIntervals = layout{id: 0, otherID: 1, time: 2, end: 3, duration: absent, x: absent, y: absent}
	asPositions = layout{time: 0, id: 1, x: 2, y: 3, otherID: absent, end: absent, duration: absent}
)

// AbsurdSpeed is faster than any crowd, in metres a second.
const AbsurdSpeed = 100

// guess reads a table by its number of columns, and refuses a reading that makes no sense.
func (b *builder) guess(table *textfile.Table) error {
	b.Guessed = true
	cells, columns := table.First.Cells, sampleOf(table)
	// SocioPatterns may add the class of each person.
	withClasses := len(cells) >= 5 && !textfile.IsValue(cells[3]) && !textfile.IsValue(cells[4])
	switch {
	case len(cells) == 2:
		return table.First.Errorf("two columns make an edge list, without times; give each contact its time, under the header %s", knownHeaders)
	case len(cells) == 3 || withClasses:
		if doubt := columns.doubtAsSightings(); doubt != "" {
			return implausible("time, id and id", doubt)
		}
		return b.readSightings(table, asSightings)
	case len(cells) == 4:
		return b.guessFourColumns(table, columns)
	}
	return table.First.Errorf("the columns are not clear; name them in the header %s", knownHeaders)
}

func implausible(reading, doubt string) error {
	return fmt.Errorf("without a header it would be read as %s, but then %s; name its columns in the header %s",
		reading, doubt, knownHeaders)
}

// guessFourColumns reads the table as positions. If those are implausible and intervals are not, it reads it as
// intervals instead.
func (b *builder) guessFourColumns(table *textfile.Table, columns sample) error {
	err := b.readPositions(table, asPositions)
	pace := b.pace()
	if doubt := columns.doubtAsPositions(pace); err == nil && doubt != "" {
		err = implausible("time, id, x and y", doubt)
	}
	if err == nil && pace <= AbsurdSpeed || !columns.couldBeIntervals() {
		return err
	}
	intervals := newBuilder()
	if malformed := intervals.readIntervals(table, asIntervals); malformed != nil && columns.mostlyEndAfterStart() {
		return malformed
	} else if malformed != nil {
		return err
	}
	*b = *intervals
	b.Form, b.Guessed = "contacts of two ids, a start and an end", true
	return nil
}

// column holds the first cells of a table's column, with each whole number in its canonical spelling.
type column []string

// sample holds the first four columns of a table, to judge what they mean.
type sample [4]column

func sampleOf(table *textfile.Table) (s sample) {
	const mostRows = 20_000
	for row := range table.Rows() {
		if len(row.Cells) != len(table.First.Cells) {
			continue
		}
		for i, cell := range row.Cells[:min(len(row.Cells), len(s))] {
			s[i] = append(s[i], canonicalID(cell))
		}
		if len(s[0]) == mostRows {
			break
		}
	}
	return s
}

// doubtAsSightings says why the columns are unlikely to be a time and two ids, or gives "" if they may be.
func (s sample) doubtAsSightings() string {
	const fewestRows = 6
	pairs := make(column, len(s[0]))
	for i := range pairs {
		pairs[i] = s[0][i] + " " + s[1][i]
	}
	switch {
	case s[1].looksLikeClockTimes() || s[2].looksLikeClockTimes():
		return "its ids look like clock times"
	case s[1].nearlyAllDifferent() || s[2].nearlyAllDifferent():
		return "its ids are nearly all different"
	case len(pairs) < fewestRows:
		return ""
	case s[2].onlyRises() && !s[0].onlyRises() && s[0].overlap(s[1]) > s[1].overlap(s[2]):
		return "its times go up and down, while its third column only rises"
	case len(pairs.set()) == len(pairs) && s[0].overlap(s[1]) > max(2*s[1].overlap(s[2]), 0.3) &&
		(!s[0].onlyRises() || s[0].overlap(s[2]) < 0.5):
		return "its times are the same numbers as its ids, as in an edge list without times"
	}
	return ""
}

// doubtAsPositions says why the columns are unlikely to be time, id, x and y, or gives "" if they may be. pace is the
// median speed under that reading. The scenario judges whether that is too fast, since it knows the unit of time.
func (s sample) doubtAsPositions(pace float64) string {
	const running, driving, fewestRows = 3, 10, 10
	switch {
	case s[1].looksLikeClockTimes() && len(s[1].set()) > len(s[0].set()):
		return "its ids look like clock times"
	case len(s[0].set()) > 1 && s[1].nearlyAllDifferent():
		return "its ids are nearly all different"
	case len(s[0]) < fewestRows:
		return ""
	case pace > running && s[1].overlap(s[2]) > 0.5 && len(s[1].set()) >= fewestRows:
		return "its x positions are the same numbers as its ids, as in a list of contacts"
	case pace > driving && s.meanStepBy(0) < s.meanStepBy(1)/5:
		return "people jump about, so the columns of id and time seem swapped"
	case lookLikeDegrees(s[2].numbers()) && lookLikeDegrees(s[3].numbers()):
		return "all are within a metre of one another, as if the positions were in degrees, which must be projected to metres"
	}
	return ""
}

// meanStepBy is the mean distance between one person's successive rows, if the given column is the id. It is infinite
// if no id comes twice.
func (s sample) meanStepBy(id int) float64 {
	xs, ys, last := s[2].numbers(), s[3].numbers(), map[string]Position{}
	var metres, steps float64
	for i := range min(len(xs), len(ys)) {
		here := Position{xs[i], ys[i]}
		if before, seen := last[s[id][i]]; seen {
			metres, steps = metres+here.Distance(before), steps+1
		}
		last[s[id][i]] = here
	}
	if steps == 0 {
		return math.Inf(1)
	}
	return metres / steps
}

// mostly reports whether something holds of nearly all rows. It allows for one malformed row, and for one in fifty
// more.
func (s sample) mostly(holds func(row int) bool) bool {
	const fewestRows = 5
	failed := 0
	for row := range s[0] {
		if !holds(row) {
			failed++
		}
	}
	return failed == 0 || len(s[0]) >= fewestRows && failed <= 1+len(s[0])/50
}

func (s sample) mostlyEndAfterStart() bool {
	return s.mostly(func(row int) bool {
		times := column{s[2][row], s[3][row]}
		numbers := times.numbers()
		return len(numbers) == 2 && numbers[0] < numbers[1] || times.looksLikeClockTimes() && numbers == nil
	})
}

func (s sample) couldBeIntervals() bool {
	return s.mostly(func(row int) bool { return s[0][row] != s[1][row] }) && !s[0].looksLikeClockTimes() && !s[1].looksLikeClockTimes() && !s[0].nearlyAllDifferent() &&
		(s[0].overlap(s[1]) > 0 || len(s[0].set()) == 1 || s.mostly(func(row int) bool { return s[2][row : row+1].looksLikeClockTimes() }))
}

func (c column) set() map[string]bool {
	set := map[string]bool{}
	for _, cell := range c {
		set[cell] = true
	}
	return set
}

// numbers parses the cells. It gives nil unless all of them are numbers.
func (c column) numbers() (numbers []float64) {
	for _, cell := range c {
		number, err := textfile.ParseDecimal(cell)
		if err != nil {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// overlap is the share of all the values of two columns that are in both.
func (c column) overlap(other column) float64 {
	all := len(slices.Concat(c, other).set())
	return float64(len(c.set())+len(other.set())-all) / float64(max(all, 1))
}

// onlyRises reports whether a column rises and never falls.
func (c column) onlyRises() bool {
	numbers := c.numbers()
	return len(numbers) > 0 && slices.IsSorted(numbers) && numbers[0] < numbers[len(numbers)-1]
}

func (c column) nearlyAllDifferent() bool {
	const fewestRows = 10
	return len(c) >= fewestRows && len(c.set()) > len(c)*9/10
}

// looksLikeClockTimes reports whether every cell is a timestamp, or Unix time in seconds or milliseconds between 1990
// and 2065.
func (c column) looksLikeClockTimes() bool {
	return len(c) > 0 && !slices.ContainsFunc(c, func(cell string) bool {
		number, _ := strconv.ParseFloat(cell, 64)
		return !textfile.IsTimestamp(cell) && (number < 6.3e8 || number > 3e9) && (number < 6.3e11 || number > 3e12)
	})
}

// lookLikeDegrees reports whether coordinates could be the latitudes or the longitudes of one city.
func lookLikeDegrees(numbers []float64) bool {
	const mostDegrees, widestCity = 180, 0.5
	if len(numbers) == 0 {
		return false
	}
	low, high := slices.Min(numbers), slices.Max(numbers)
	return low < high && high-low < widestCity && max(high, -low) <= mostDegrees && max(high, -low) > widestCity
}
