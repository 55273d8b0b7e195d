package linktrace

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

// The columns of the 4G logs from Ghent University, which have no header.
const (
	ghentClock = iota
	ghentSinceStart
	ghentLatitude
	ghentLongitude
	ghentBytes
	ghentMilliseconds
	ghentColumns
)

func isGhentLog(table *textfile.Table) bool {
	if len(table.First.Cells) != ghentColumns ||
		table.Column(rateColumn) >= 0 && rateUnit.MatchString(table.Header[table.Column(rateColumn)]) {
		return false
	}
	var n [ghentColumns]float64
	for column := range n {
		var err error
		if n[column], err = table.Number(table.First, column); err != nil {
			return false
		}
	}
	// Clocks in milliseconds since 1970 have been past this since 1973.
	const earliestClock = 1e11
	return n[ghentClock] > earliestClock && math.Abs(n[ghentLatitude]) <= 90 && math.Abs(n[ghentLongitude]) <= 180
}

// readGhentLog spreads each row's bytes over the time that they took to come.
func readGhentLog(table *textfile.Table) (*link.Trace, error) {
	t := &link.Trace{Form: "a Ghent 4G log, with bytes and milliseconds in its last two columns"}
	var elapsed time.Duration
	var waiting float64
	for row := range table.Rows() {
		bytes, errBytes := table.Number(row, ghentBytes)
		milliseconds, errTime := table.Number(row, ghentMilliseconds)
		if err := cmp.Or(errBytes, errTime); err != nil {
			return nil, err
		}
		if len(row.Cells) != ghentColumns || bytes < 0 || milliseconds < 0 ||
			elapsed.Seconds()+milliseconds/1e3 > longestTrace.Seconds() {
			return nil, row.Errorf("a row of a Ghent log has six numbers, and ends with the bytes and the milliseconds since the row above")
		}
		waiting += bytes
		step := time.Duration(milliseconds * float64(time.Millisecond))
		if step == 0 {
			continue
		}
		elapsed += step
		if err := flow(t, row, elapsed, 8*waiting/step.Seconds()); err != nil {
			return nil, err
		}
		waiting = 0
	}
	if elapsed == 0 {
		return nil,
			errors.New("as a Ghent log, no time passes in it; its last column has the milliseconds since the row above")
	}
	return t, nil
}
