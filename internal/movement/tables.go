package movement

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/textfile"
)

var (
	timeColumn   = regexp.MustCompile(`^(t$|t[ _(\[]|time|frame|sec)`)
	idColumn     = regexp.MustCompile(`^(ped|person|agent|node|user|track|device|name|vehicle)|(^|[ _])id$`)
	xColumn      = regexp.MustCompile(`^(pos(ition)?[ _]?)?x($|[ _(\[])`)
	yColumn      = regexp.MustCompile(`^(pos(ition)?[ _]?)?y($|[ _(\[])`)
	degreeColumn = regexp.MustCompile(`^(lat|lon|lng)`)
)

func (b *builder) readTable(text string) error {
	table, err := textfile.NewTable(text, nil)
	if err != nil {
		return err
	}
	cells := table.First.Cells
	named := [4]int{table.Column(timeColumn), table.Column(idColumn), table.Column(xColumn), table.Column(yColumn)}
	isWord := func(cell string) bool {
		_, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		return err != nil
	}
	switch {
	case slices.ContainsFunc([]string{"conn", "c"}, func(event string) bool { return len(cells) >= 5 && strings.EqualFold(cells[1], event) }):
		return b.readConnections(table)
	case table.Column(degreeColumn) >= 0:
		return fmt.Errorf("line %d: positions are in degrees; project them to x and y in metres", table.First.Line-1)
	case !slices.Contains(named[:], -1):
		return b.readPositions(table, named)
	case named[2] >= 0 || named[3] >= 0:
	case len(cells) == 4:
		return b.readPositions(table, [4]int{0, 1, 2, 3})
	// SocioPatterns may add the class of each person.
	case len(cells) == 3, len(cells) >= 5 && isWord(cells[3]) && isWord(cells[4]):
		return b.readSightings(table)
	}
	return table.First.Errorf("the columns are not clear; give positions under the header `time,id,x,y`, or contacts as time, id, id")
}

func timeOf(table *textfile.Table, row textfile.Row, column int) (Tick, error) {
	time, err := table.Number(row, column)
	if err != nil {
		return 0, err
	}
	return tick(row, time)
}

// readPositions takes the columns of time, id, x and y. Rows may come in any order.
func (b *builder) readPositions(table *textfile.Table, columns [4]int) error {
	b.Form = "a table of time, id, x and y"
	// lines has the line of each waypoint, for a complaint.
	var lines [][]int
	for row := range table.Rows() {
		at, errTime := timeOf(table, row, columns[0])
		x, errX := table.Number(row, columns[2])
		y, errY := table.Number(row, columns[3])
		where, errFar := position(row, x, y)
		if err := cmp.Or(errTime, errX, errY, errFar); err != nil {
			return err
		}
		if columns[1] >= len(row.Cells) || len(row.Cells) > max(len(table.Header), len(table.First.Cells)) {
			return row.Errorf("it has other columns than the first row; write decimals with a point")
		}
		n := b.person(row.Cells[columns[1]], at)
		if int(n) == len(lines) {
			lines = append(lines, nil)
		}
		b.People[n].Path, lines[n] = append(b.People[n].Path, Waypoint{at, where}), append(lines[n], row.Line)
	}
	for n, p := range b.People {
		sorted := slices.SortedStableFunc(slices.Values(p.Path), func(v, w Waypoint) int { return cmp.Compare(v.At, w.At) })
		for i := 1; i < len(sorted); i++ {
			if sorted[i].At == sorted[i-1].At && sorted[i] != sorted[i-1] {
				return fmt.Errorf("line %d: %s is somewhere else at the same time, on line %d; if the columns are not time, id, x and y, name them in a header",
					lines[n][slices.Index(p.Path, sorted[i])], textfile.Clip(p.ID), lines[n][slices.Index(p.Path, sorted[i-1])])
			}
		}
		b.People[n].Path = sorted
	}
	return nil
}

// readSightings takes SocioPatterns's rows of time, id and id. Each is a contact
// during the step up to that time, which is 20 unless the times show a finer one.
func (b *builder) readSightings(table *textfile.Table) error {
	step := Tick(20 * TicksPerUnit)
	for row := range table.Rows() {
		at, err := timeOf(table, row, 0)
		if err != nil {
			return err
		}
		if len(row.Cells) != len(table.First.Cells) || strings.ContainsAny(strings.TrimSuffix(row.Cells[2], ".0"), ".,") {
			return row.Errorf("a contact is a time and two ids; for positions, give time, id, x and y")
		}
		b.Contacts = append(b.Contacts, Contact{b.person(row.Cells[1], at), b.person(row.Cells[2], at), at, at})
		for rest := (at - b.Contacts[0].Until) % step; rest != 0; {
			step, rest = max(rest, -rest), step%rest
		}
	}
	for i := range b.Contacts {
		b.Contacts[i].From -= step
	}
	for n := range b.People {
		b.People[n].First, b.People[n].Last = b.People[n].First-step, b.People[n].Last-1
	}
	b.Form = fmt.Sprintf("SocioPatterns contacts in steps of %g", float64(step)/TicksPerUnit)
	return nil
}

// readConnections takes the ONE's rows of time, CONN, id, id and up or down. A contact that never goes down lasts to the end.
func (b *builder) readConnections(table *textfile.Table) error {
	b.Form, b.InSeconds = "the ONE's connections", true
	open, last := map[[2]int32]int{}, Tick(-1<<62)
	for row := range table.Rows() {
		at, err := timeOf(table, row, 0)
		switch cells := row.Cells; {
		case err != nil:
			return err
		case len(cells) > 1 && slices.Contains([]string{"C", "S", "DE", "A", "DR", "R"}, strings.ToUpper(cells[1])):
			// These events are about the simulator's messages.
			continue
		case len(cells) < 5 || !strings.EqualFold(cells[1], "conn") || !strings.EqualFold(cells[4], "up") && !strings.EqualFold(cells[4], "down"):
			return row.Errorf("write it like `12.4 CONN 6 10 up`, or down")
		case at < last:
			return row.Errorf("its time is before that of the row above; sort the rows by time")
		}
		one, other := b.person(row.Cells[2], at), b.person(row.Cells[3], at)
		pair := [2]int32{min(one, other), max(one, other)}
		switch i, isOpen := open[pair]; {
		case strings.EqualFold(row.Cells[4], "up") == isOpen:
		case isOpen:
			b.Contacts[i].Until = at
			delete(open, pair)
		default:
			open[pair], b.Contacts = len(b.Contacts), append(b.Contacts, Contact{A: one, B: other, From: at})
		}
		last = at
	}
	for pair, i := range open {
		b.Contacts[i].Until, b.People[pair[0]].Last, b.People[pair[1]].Last = last+1, last, last
	}
	return nil
}
