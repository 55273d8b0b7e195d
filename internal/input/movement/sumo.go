package movement

import (
	"errors"
	"slices"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// moverColumns is the columns that SUMO's floating-car data has for vehicles, or for persons.
type moverColumns struct {
	kind string
	layout
}

// sumoColumns finds the columns of SUMO's floating-car data. It gives nil for any other table.
func sumoColumns(table *textfile.Table) (movers []moverColumns) {
	column := func(name string) int { return slices.Index(table.Header, name) }
	for _, kind := range []string{"vehicle", "person"} {
		l := layout{time: column("timestep_time"), id: column(kind + "_id"), x: column(kind + "_x"), y: column(kind + "_y"), otherID: absent}
		if l.hasPositions() {
			movers = append(movers, moverColumns{kind, l})
		}
	}
	// SUMO can also leave the kind out of the names.
	plain := layout{time: column("time"), id: column("id"), x: column("x"), y: column("y"), otherID: absent}
	if plain.hasPositions() && column("angle") != absent && column("slope") != absent {
		movers = append(movers, moverColumns{"", plain})
	}
	return movers
}

// readFloatingCars makes a device of each vehicle and each person. A time step with neither has a row with only its
// time, which is skipped.
func (b *builder) readFloatingCars(table *textfile.Table) error {
	b.Form, b.InSeconds = "SUMO's floating-car data", true
	movers := sumoColumns(table)
	err := b.readWaypoints(table, movers[0].time, func(row textfile.Row) (layout, string, bool) {
		for _, m := range movers {
			if row.Cell(m.id) == "" {
				continue
			}
			if len(movers) > 1 {
				// A vehicle and a person can have one id.
				return m.layout, m.kind + " ", true
			}
			return m.layout, "", true
		}
		return movers[0].layout, "", len(row.Cells) > 1
	})
	if err == nil && b.isInDegrees() {
		return errors.New("its positions are in degrees; write it again without --fcd-output.geo")
	}
	return err
}

func (b *builder) isInDegrees() bool {
	var xs, ys []float64
	for _, p := range b.People {
		for _, w := range []Waypoint{p.Path[0], p.Path[len(p.Path)-1]} {
			xs, ys = append(xs, w.X), append(ys, w.Y)
		}
	}
	return lookLikeDegrees(xs) && lookLikeDegrees(ys)
}
