package linktrace

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

// The columns of the 4G logs from Ghent University, which have no header. The HSDPA logs from Norway have the same, with
// the clock in seconds.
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
	// The second row is tried too, so that a log with a malformed first row is still recognised and that row is
	// reported.
	return slices.ContainsFunc(table.Head(2), func(row textfile.Row) bool { return ghentClockOf(table, row) > 0 })
}

// Unix time has been past these values since 1973, in seconds and in milliseconds.
const earliestSeconds, earliestMilliseconds = 1e8, 1e11

// ghentClockOf is the Unix time of a row, or 0 if the row cannot be part of such a log.
func ghentClockOf(table *textfile.Table, row textfile.Row) float64 {
	var n [ghentColumns]float64
	for column := range n {
		var err error
		if n[column], err = table.Number(row, column); err != nil {
			return 0
		}
	}
	if n[ghentClock] < earliestSeconds || math.Abs(n[ghentLatitude]) > 90 || math.Abs(n[ghentLongitude]) > 180 {
		return 0
	}
	return n[ghentClock]
}

// readGhentLog spreads each row's bytes over the time that they took to come.
func readGhentLog(table *textfile.Table) (*link.Trace, error) {
	t := &link.Trace{Form: "a Ghent 4G log, with bytes and milliseconds in its last two columns"}
	if ghentClockOf(table, table.First) < earliestMilliseconds {
		t.Form = "a Norwegian HSDPA log, with bytes and milliseconds in its last two columns"
	}
	var elapsed time.Duration
	var pendingBytes float64
	for row := range table.Rows() {
		bytes, errBytes := table.Number(row, ghentBytes)
		milliseconds, errTime := table.Number(row, ghentMilliseconds)
		if err := cmp.Or(errBytes, errTime); err != nil {
			return nil, err
		}
		if len(row.Cells) != ghentColumns || bytes < 0 || milliseconds < 0 ||
			elapsed.Seconds()+milliseconds/1e3 > longestTrace.Seconds() {
			return nil, row.Errorf("a row of a Ghent or HSDPA log has six numbers, and ends with the bytes and the milliseconds since the row above")
		}
		pendingBytes += bytes
		step := time.Duration(milliseconds * float64(time.Millisecond))
		if step == 0 {
			continue
		}
		elapsed += step
		if err := appendRate(t, row, elapsed, 8*pendingBytes/step.Seconds()); err != nil {
			return nil, err
		}
		pendingBytes = 0
	}
	if elapsed == 0 {
		return nil,
			errors.New("as a Ghent log, no time passes in it; its last column has the milliseconds since the row above")
	}
	return t, nil
}
