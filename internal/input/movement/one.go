package movement

import (
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// The ONE simulator writes a contact as `12.4 CONN 6 10 up`, perhaps with the name of an interface after it.

func isConnection(row textfile.Row) bool {
	return len(row.Cells) > 1 && strings.EqualFold(row.Cells[1], "conn")
}

func isUpOrDown(cell string) bool {
	return strings.EqualFold(cell, "up") || strings.EqualFold(cell, "down")
}

// isOtherEvent reports whether a row is about something else, such as a message. A misspelt connection is not.
func isOtherEvent(row textfile.Row) bool {
	return len(row.Cells) > 1 && !textfile.IsValue(row.Cells[1]) && !isConnection(row) &&
		!slices.ContainsFunc(row.Cells, isUpOrDown)
}

// isONELog reports whether the first row that is no other event is a connection.
func isONELog(table *textfile.Table) bool {
	for row := range table.Rows() {
		if !isOtherEvent(row) {
			return isConnection(row) && len(row.Cells) > 3
		}
	}
	return false
}

// connection is two people on one interface.
type connection struct {
	pair  [2]int32
	radio string
}

type linkEvent struct {
	connection
	// one and other are the pair in the order of its row.
	one, other int32
	at         Tick
	up         bool
}

// readConnections keeps two people in contact while any of their interfaces is up. A contact that never goes
// down lasts to the end.
func (b *builder) readConnections(table *textfile.Table) error {
	b.Form, b.InSeconds = "the ONE's connections", true
	events, err := b.linkEvents(table)
	if err != nil {
		return err
	}
	stacked := stackedConnections(events)
	// depths counts the ups of each connection that wait for their downs, and radios those connections of each
	// pair that have any.
	depths, radios, open := map[connection]int{}, map[[2]int32]int{}, map[[2]int32]int{}
	for _, e := range events {
		before := depths[e.connection]
		depth := max(before-1, 0)
		if e.up && stacked[e.connection] {
			depth = before + 1
		} else if e.up {
			depth = 1
		}
		depths[e.connection] = depth
		radios[e.pair] += min(depth, 1) - min(before, 1)
		switch contact, isOpen := open[e.pair]; {
		case isOpen && radios[e.pair] == 0:
			b.Contacts[contact].Until = e.at
			delete(open, e.pair)
		case !isOpen && radios[e.pair] > 0:
			open[e.pair] = len(b.Contacts)
			b.Contacts = append(b.Contacts, Contact{A: e.one, B: e.other, From: e.at})
		}
	}
	end := events[len(events)-1].at
	for pair, contact := range open {
		b.Contacts[contact].Until, b.People[pair[0]].Last, b.People[pair[1]].Last = end+1, end, end
	}
	return nil
}

func (b *builder) linkEvents(table *textfile.Table) (events []linkEvent, err error) {
	for row := range table.Rows() {
		if isOtherEvent(row) {
			continue
		}
		at, err := b.timeOf(table, row, 0)
		switch {
		case err != nil:
			return nil, err
		case !isConnection(row) || len(row.Cells) < 5 || !isUpOrDown(row.Cells[4]):
			return nil, row.Errorf("write it like `12.4 CONN 6 10 up`, or down")
		case len(events) > 0 && at < events[len(events)-1].at:
			return nil, row.Errorf("its time is before that of the row above; sort the rows by time")
		}
		e := linkEvent{
			one: b.person(row.Cells[2], at), other: b.person(row.Cells[3], at), at: at,
			up: strings.EqualFold(row.Cells[4], "up"),
		}
		e.connection = connection{[2]int32{min(e.one, e.other), max(e.one, e.other)}, strings.Join(row.Cells[5:], " ")}
		events = append(events, e)
	}
	return events, nil
}

// stackedConnections finds the connections that stand for several unnamed interfaces, as in the ONE's own reports.
// These go up twice and then down twice. One that goes up twice and down once has only repeated itself.
func stackedConnections(events []linkEvent) map[connection]bool {
	stacked, depths, wentDown := map[connection]bool{}, map[connection]int{}, map[connection]bool{}
	for _, e := range events {
		switch {
		case e.up:
			depths[e.connection]++
		case depths[e.connection] > 0:
			depths[e.connection]--
			stacked[e.connection] = stacked[e.connection] || wentDown[e.connection]
		}
		wentDown[e.connection] = !e.up
	}
	return stacked
}
