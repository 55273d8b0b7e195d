// Package linktrace reads recorded links, in the forms that docs/links.md lists.
package linktrace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

// The limits of a trace. docs/links.md states them.
const (
	MaxBytes     = 64 << 20
	longestTrace = 30 * 24 * time.Hour
	fastestTrace = 100e9
)

var (
	timeColumn = regexp.MustCompile(`^(time|sec|t$|t[ _(\[]|ts$|ms$|elapsed|date)`)
	downColumn = regexp.MustCompile(`^(dl|down).*(rate|throughput|bandwidth|tput|bit|bps)`)
	rateColumn = regexp.MustCompile(`rate|throughput|bandwidth|capacity|tput|^bw|bit|bps|byte`)
	rateUnit   = regexp.MustCompile(`(?i)(?:^|[^a-z])([kmg]?)(bits?(?:/s(?:ec)?)?|bytes?/s(?:ec)?|bps|b/s)(?:$|[^a-z])`)
	timeUnit   = regexp.MustCompile(`(?i)(?:^|[^a-z/])(ms|msec|millis|milliseconds|us|µs|microseconds|ns|min|minutes)(?:$|[^a-z])`)
)

// Read recognises a recorded link by its content.
func Read(raw []byte) (*link.Trace, error) {
	text, err := textfile.Decode(raw, MaxBytes)
	if err != nil {
		return nil, err
	}
	read := readTable
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		read = readIperfJSON
	} else if iperfInterval.MatchString(text[:min(len(text), 1<<16)]) {
		read = readIperfText
	}
	t, err := read(text)
	switch {
	case err != nil:
		return nil, err
	case t.Length() < time.Millisecond || t.Length() > longestTrace:
		return nil, fmt.Errorf("as %s it lasts %v, and a trace must last from 1 ms to 30 days; check the unit of its times",
			t.Form, t.Length())
	case t.BitsPerSecond() < 1000:
		return nil,
			fmt.Errorf("as %s it carries under 1 kbit/s; name the unit of its rates in a header, such as `time_s,mbps`", t.Form)
	}
	return t, nil
}

func readTable(text string) (*link.Trace, error) {
	table, err := textfile.NewTable(text, nil)
	if err != nil {
		return nil, err
	}
	cells := table.First.Cells
	if len(cells) <= 2 && rateUnit.MatchString(cells[len(cells)-1]) && (len(cells) == 1 || !startsWithDigit(cells[1])) ||
		len(cells) == 1 && table.Header != nil && rateUnit.MatchString(table.Header[0]) {
		return readRatesBySecond(table)
	}
	switch err := table.CheckFirstRow(); {
	case err != nil:
		return nil, err
	case len(cells) == 1 && len(table.Header) < 2:
		return readMahimahi(table)
	case isGhentLog(table):
		return readGhentLog(table)
	}
	return readTimedRates(table)
}

func startsWithDigit(cell string) bool { return cell != "" && cell[0] >= '0' && cell[0] <= '9' }

// readMahimahi reads a trace in which each line is a millisecond at which 1,504 bytes may leave.
func readMahimahi(table *textfile.Table) (*link.Trace, error) {
	const opportunity, otherForm = 1504, "; if the file holds rates, put their unit above them, such as Mbit/s"
	t, offered := &link.Trace{Form: "Mahimahi's delivery times", Stepped: true}, int64(0)
	for row := range table.Rows() {
		ms, err := table.Number(row, 0)
		at := time.Duration(min(ms, 1e12)) * time.Millisecond
		offered += opportunity
		switch {
		case err != nil:
			return nil, err
		case len(row.Cells) > 1 || ms < 0 || ms != math.Trunc(ms) || strings.Contains(row.Cells[0], "."):
			return nil, row.Errorf("a Mahimahi trace has one whole number of milliseconds on each line" + otherForm)
		case len(t.Times) > 0 && at < t.Length():
			return nil, row.Errorf("the times of a Mahimahi trace never go back" + otherForm)
		case len(t.Times) > 0 && at == t.Length():
			t.Bytes[len(t.Bytes)-1] = offered
		default:
			t.Times, t.Bytes = append(t.Times, at), append(t.Bytes, offered)
		}
	}
	return t, nil
}

// bitsPerUnit reads the unit that some text names, and gives 0 if it names none.
func bitsPerUnit(text string) (float64, error) {
	found := rateUnit.FindStringSubmatch(text)
	if found == nil {
		return 0, nil
	}
	prefix := strings.ToLower(found[1])
	bits := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[prefix]
	switch unit := strings.ToLower(found[2]); {
	case unit == "b/s", found[2] == "Bps" && found[1] != "":
		return 0, fmt.Errorf("%s%s could be bits or bytes; write it like Mbit/s or MBytes/s", found[1], found[2])
	case strings.HasPrefix(unit, "bytes"):
		// This is iperf's spelling, and it counts bytes in powers of two.
		bits = 8 * map[string]float64{"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}[prefix]
	case strings.HasPrefix(unit, "byte"):
		bits *= 8
	}
	return bits, nil
}

// appendRate extends a trace up to a time, at a constant rate.
func appendRate(t *link.Trace, row textfile.Row, until time.Duration, bitsPerSecond float64) error {
	if bitsPerSecond < 0 || bitsPerSecond > fastestTrace {
		return row.Errorf("%.4g Mbit/s is not from 0 to 100 Gbit/s; if the unit is wrong, name it in a header, such as `time_s,kbps`", bitsPerSecond/1e6)
	}
	from, bytes := time.Duration(0), int64(0)
	if n := len(t.Times); n > 0 {
		from, bytes = t.Times[n-1], t.Bytes[n-1]
	}
	t.Times, t.Bytes = append(t.Times, until),
		append(t.Bytes, bytes+int64(math.Round(bitsPerSecond*(until-from).Seconds()/8)))
	return nil
}

// readRatesBySecond reads one rate for each second. The unit is beside each rate or in the header.
func readRatesBySecond(table *textfile.Table) (*link.Trace, error) {
	t := &link.Trace{Form: "a rate for each second"}
	for row := range table.Rows() {
		text := strings.Join(row.Cells, " ")
		digits := strings.TrimRight(text, " /abceghikmpstyABCEGHIKMPSTY")
		unit, err := bitsPerUnit(cmp.Or(text[len(digits):], table.Preamble))
		if err != nil || unit == 0 {
			return nil, row.Errorf("%v", cmp.Or(err, errors.New("it needs a rate and its unit, such as 3.5,Mbits/sec")))
		}
		rate, err := table.Number(textfile.Row{Line: row.Line, Cells: []string{digits}}, 0)
		if err != nil {
			return nil, err
		}
		if err := appendRate(t, row, time.Duration(len(t.Times)+1)*time.Second, rate*unit); err != nil {
			return nil, err
		}
	}
	return t, nil
}
