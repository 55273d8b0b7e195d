package movement

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// readPositions reads rows of time, id, x and y, which may be in any order.
func (b *builder) readPositions(table *textfile.Table, l layout) error {
	b.Form = "a table of time, id, x and y"
	return b.readWaypoints(table, l.time, func(textfile.Row) (layout, string, bool) { return l, "", true })
}

// readWaypoints reads one waypoint from each row. The function of gives a row's layout, a prefix for its id, and
// whether it has a position at all.
func (b *builder) readWaypoints(table *textfile.Table, timeColumn int, of func(textfile.Row) (layout, string, bool)) error {
	if err := b.setClock(table, timeColumn); err != nil {
		return err
	}
	// lines has the line number of each person's waypoints, for error messages.
	var lines [][]int
	for row := range table.Rows() {
		l, kind, placed := of(row)
		if !placed {
			continue
		}
		w, errWaypoint := b.waypointOf(table, row, timeColumn, l.x, l.y)
		id, errID := idOf(table, row, l.id)
		if err := cmp.Or(errWaypoint, errID); err != nil {
			return err
		}
		n := b.person(kind+id, w.At)
		if int(n) == len(lines) {
			lines = append(lines, nil)
		}
		b.People[n].Path = append(b.People[n].Path, w)
		lines[n] = append(lines[n], row.Line)
	}
	return b.sortPaths(lines)
}

func (b *builder) waypointOf(table *textfile.Table, row textfile.Row, timeColumn, xColumn, yColumn int) (Waypoint, error) {
	at, errTime := b.timeOf(table, row, timeColumn)
	x, errX := table.Number(row, xColumn)
	y, errY := table.Number(row, yColumn)
	where := Position{x, y}
	return Waypoint{at, where}, cmp.Or(errTime, errX, errY, where.check(row))
}

// sortPaths sorts each path by time, refuses a person who is in two places at once, and notes an outlier.
func (b *builder) sortPaths(lines [][]int) error {
	const fewestLegs, outlierShare = 8, 0.9
	var legs int
	var metres, longestDetour float64
	var outlierLine func() int
	for n, p := range b.People {
		sorted := slices.SortedStableFunc(slices.Values(p.Path), func(v, w Waypoint) int { return cmp.Compare(v.At, w.At) })
		for i := 1; i < len(sorted); i++ {
			if sorted[i].At == sorted[i-1].At && sorted[i] != sorted[i-1] {
				return fmt.Errorf("line %d: %s is somewhere else at the same time, on line %d; if the columns are not time, id, x and y, name them in a header",
					lines[n][slices.Index(p.Path, sorted[i])], textfile.Clip(p.ID), lines[n][slices.Index(p.Path, sorted[i-1])])
			}
		}
		for i, w := range sorted {
			there, back := w.Distance(sorted[max(i-1, 0)].Position), w.Distance(sorted[min(i+1, len(sorted)-1)].Position)
			metres += there
			// The first and the last have only one leg, which their neighbours have too.
			if detour := there + back; detour > longestDetour && (min(there, back) > detour/4 || i == 0 || i == len(sorted)-1) {
				longestDetour, outlierLine = detour, func() int { return lines[n][slices.Index(p.Path, w)] }
			}
		}
		legs += len(sorted) - 1
		b.People[n].Path = sorted
	}
	if legs >= fewestLegs && longestDetour > outlierShare*metres {
		b.OutlierLine = outlierLine()
	}
	return nil
}

// numbersPerWaypoint is three in BonnMotion's files, for time, x and y, unless their first line announces a height.
func numbersPerWaypoint(table *textfile.Table) int {
	if strings.HasPrefix(strings.ToUpper(strings.TrimSpace(table.Preamble)), "#3D") {
		return 4
	}
	return 3
}

// isBonnMotion reports whether the lines consist of whole waypoints and all start at the time 0.
func isBonnMotion(table *textfile.Table) bool {
	if isHeader(table.Header) {
		return false
	}
	each, lines := numbersPerWaypoint(table), 0
	var moves, hasDecimals, malformed bool
	for row := range table.Rows() {
		if canonicalID(row.Cells[0]) != "0" {
			// One malformed line is tolerated if the lines are too long for a table, so that the reader can report it.
			if malformed || len(table.First.Cells) <= 2*each {
				return false
			}
			malformed = true
		}
		lines++
		moves = moves || len(row.Cells) >= 2*each
		hasDecimals = hasDecimals || slices.ContainsFunc(row.Cells, func(cell string) bool {
			return canonicalID(cell) != cell || isFraction(cell)
		})
	}
	return len(table.First.Cells)%each == 0 && (!malformed || lines > 2) &&
		(moves && hasDecimals || len(table.First.Cells) > 2*each ||
			lines > 1 && slices.ContainsFunc(table.First.Cells, isFraction))
}

// isFraction reports whether a cell is a number, but no whole one.
func isFraction(cell string) bool {
	number, err := textfile.ParseDecimal(cell)
	return err == nil && number != math.Trunc(number) && !math.IsNaN(number)
}

// readBonnMotion reads a line of waypoints for each node. The nodes count from 0.
func (b *builder) readBonnMotion(table *textfile.Table) error {
	b.Form, b.InSeconds, b.StayOn = "BonnMotion's waypoints", true, true
	each := numbersPerWaypoint(table)
	for row := range table.Rows() {
		if len(row.Cells)%each != 0 {
			return row.Errorf("as a line of BonnMotion's it lacks the end of its last waypoint; check that the file is whole")
		}
		if canonicalID(row.Cells[0]) != "0" {
			return row.Errorf("as a line of BonnMotion's it must start at the time 0; mend it or remove it")
		}
		var path []Waypoint
		for column := 0; column < len(row.Cells); column += each {
			w, err := b.waypointOf(table, row, column, column+1, column+2)
			if err != nil {
				return err
			}
			if len(path) > 0 && w.At < path[len(path)-1].At {
				return row.Errorf("as a line of BonnMotion's its times go back, in column %d; if it is a table, give it the header %s", column+1, knownHeaders)
			}
			path = append(path, w)
		}
		b.addPath(strconv.Itoa(len(b.People)), path)
	}
	return nil
}

// addPath adds someone who is there from their first waypoint on.
func (b *builder) addPath(id string, path []Waypoint) {
	n := b.person(id, path[0].At)
	b.People[n].Path, b.People[n].Last = path, path[len(path)-1].At
}
