package movement

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

const knownHeaders = "`time,id,x,y` for positions, `time,id1,id2` for contacts, or `id1,id2,start,end` for intervals"

// readTable tells the kind of table from its header, and guesses only if there is none.
func (b *builder) readTable(text string) error {
	table, err := textfile.NewTable(text, isHeader)
	if errors.Is(err, textfile.ErrNoRow) {
		return fmt.Errorf("%w, and no header that is known; use %s", err, knownHeaders)
	} else if err != nil {
		return err
	}
	switch {
	case isONELog(table):
		return b.readConnections(table)
	case sumoColumns(table) != nil:
		return b.readFloatingCars(table)
	case isBonnMotion(table):
		return b.readBonnMotion(table)
	}
	l, headerLine := namedLayout(table), table.First.Line-1
	if l.hasPositions() || l.hasContacts() {
		b.Unit = unitOf(table.Header[l.time])
	}
	switch {
	case l.hasPositions():
		return b.readPositions(table, l)
	case l.hasContacts() && l.hasIntervals():
		return b.readIntervals(table, l)
	case l.hasContacts():
		return b.readSightings(table, l)
	case table.Column(degreeColumn) != absent:
		return fmt.Errorf("line %d: positions are in degrees; project them to x and y in metres", headerLine)
	case l.otherID != absent:
		return fmt.Errorf("line %d: it names two ids and no time, as an edge list does; give each contact its time, under the header %s", headerLine, knownHeaders)
	case l.x != absent || l.y != absent || l.hasIntervals() || table.NamesColumns(isKnownName):
		return table.Above.Errorf("a column is missing or has a name that is not known; use the header %s", knownHeaders)
	case table.Header == nil && len(table.Above.Cells) <= len(table.First.Cells)+2 && isHeader(lowerCase(table.Above.Cells)):
		return table.Above.Errorf("it names %d columns, and the row below has %d; give each column one name, without spaces",
			len(table.Above.Cells), len(table.First.Cells))
	}
	if err := table.CheckFirstRow(); err != nil {
		return err
	}
	return b.guess(table)
}

func lowerCase(cells []string) []string {
	return strings.Split(strings.ToLower(strings.Join(cells, "\n")), "\n")
}

// namedLayout finds the columns from the header, and checks its times against the first row.
func namedLayout(table *textfile.Table) layout {
	// Of several times, such as a date and a count of seconds, one that can be read is the one to go by.
	names := slices.Clone(table.Header)
	readable := func(i int) bool { return i < len(table.First.Cells) && textfile.IsValue(table.First.Cells[i]) }
	var times []int
	for i, name := range names {
		if timeColumn.MatchString(name) {
			times = append(times, i)
		}
	}
	for _, i := range times {
		if !readable(i) && slices.ContainsFunc(times, readable) {
			names[i] = ""
		}
	}
	return layoutOf(names)
}

// timeOf reads a number, or a date and time.
func (b *builder) timeOf(table *textfile.Table, row textfile.Row, column int) (Tick, error) {
	if b.clock != nil {
		if at, isDate, err := b.clock.Date(row, column); isDate || err != nil {
			b.InSeconds = true
			return Tick(at.UnixMicro()), err
		}
	}
	number, err := table.Number(row, column)
	if err != nil {
		return 0, err
	}
	return ticksOf(row, number)
}

// setClock lets [builder.timeOf] read dates in some columns. It skips a column that is absent.
func (b *builder) setClock(table *textfile.Table, columns ...int) (err error) {
	b.clock, err = table.Clock(slices.DeleteFunc(columns, func(column int) bool { return column == absent })...)
	return err
}

// idOf reads a name or a whole number.
func idOf(table *textfile.Table, row textfile.Row, column int) (string, error) {
	if len(row.Cells) > max(len(table.Header), len(table.First.Cells)) {
		return "", row.Errorf("it has other columns than the first row; write decimals with a point")
	}
	if row.Cell(column) == "" {
		return "", row.Errorf("it has no id in column %d; complete it or remove it", column+1)
	}
	return row.Cells[column], nil
}
