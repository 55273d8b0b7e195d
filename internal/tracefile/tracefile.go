// Package tracefile reads recorded links, in the forms that docs/links.md lists.
package tracefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/link"
	"github.com/d2dlab/d2dlab/internal/textfile"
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
	table, err := textfile.NewTable(text)
	if err != nil {
		return nil, err
	}
	read, cells := readTimedRates, table.First.Cells
	switch {
	case len(cells) <= 2 && rateUnit.MatchString(cells[len(cells)-1]) && (len(cells) == 1 || !startsWithDigit(cells[1])),
		len(cells) == 1 && table.Header != nil && rateUnit.MatchString(table.Header[0]):
		read = readRatesBySecond
	case len(cells) == 1:
		read = readMahimahi
	}
	t, err := read(table)
	switch {
	case err != nil:
		return nil, err
	case t.Length() < time.Millisecond || t.Length() > longestTrace:
		return nil, fmt.Errorf("as %s it lasts %v, and a trace must last from 1 ms to 30 days; check the unit of its times", t.Form, t.Length())
	case t.BitsPerSecond() < 1000:
		return nil, fmt.Errorf("as %s it carries under 1 kbit/s; name the unit of its rates in a header, such as `time_s,mbps`", t.Form)
	}
	return t, nil
}

func startsWithDigit(cell string) bool { return cell != "" && cell[0] >= '0' && cell[0] <= '9' }

// readMahimahi takes each line for a millisecond at which 1,504 bytes may leave.
func readMahimahi(table *textfile.Table) (*link.Trace, error) {
	const opportunity, otherForm = 1504, "; if the file holds rates, put their unit above them, such as Mbit/s"
	t, offered := &link.Trace{Form: "Mahimahi's delivery times", Stepped: true}, int64(0)
	for row := range table.Rows() {
		ms, err := table.Number(row, 0)
		at := time.Duration(min(ms, 1e12)) * time.Millisecond
		switch offered += opportunity; {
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
	bits := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(found[1])]
	switch unit := strings.ToLower(found[2]); {
	case unit == "b/s", found[2] == "Bps" && found[1] != "":
		return 0, fmt.Errorf("%s%s could be bits or bytes; write it like Mbit/s or MBytes/s", found[1], found[2])
	case strings.HasPrefix(unit, "byte"):
		bits *= 8
	}
	return bits, nil
}

func flow(t *link.Trace, row textfile.Row, until time.Duration, bitsPerSecond float64) error {
	if bitsPerSecond < 0 || bitsPerSecond > fastestTrace {
		return row.Errorf("%.4g Mbit/s is not from 0 to 100 Gbit/s; if the unit is wrong, name it in a header, such as `time_s,kbps`", bitsPerSecond/1e6)
	}
	from, bytes := time.Duration(0), int64(0)
	if n := len(t.Times); n > 0 {
		from, bytes = t.Times[n-1], t.Bytes[n-1]
	}
	t.Times, t.Bytes = append(t.Times, until), append(t.Bytes, bytes+int64(math.Round(bitsPerSecond*(until-from).Seconds()/8)))
	return nil
}

// readRatesBySecond takes each row for one second, with its unit beside it or in the header.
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
		if err = cmp.Or(err, flow(t, row, time.Duration(len(t.Times)+1)*time.Second, rate*unit)); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// columns says where a table has its times and its rates, and in which units.
type columns struct {
	time, rate int
	tick       time.Duration
	bits       float64
	form       string
}

func findColumns(table *textfile.Table) (c columns, err error) {
	c = columns{time: table.Column(timeColumn), rate: table.Column(downColumn)}
	if c.rate < 0 {
		c.rate = table.Column(rateColumn)
	}
	aboutTime, aboutRate := table.Preamble, table.Preamble
	switch {
	case c.time >= 0 && c.rate >= 0 && c.time != c.rate:
		aboutTime, aboutRate = table.Header[c.time], table.Header[c.rate]
		if !rateUnit.MatchString(aboutRate) && len(table.Header) == 2 {
			aboutRate = table.Preamble
		}
	case len(table.First.Cells) != 2:
		return c, table.First.Errorf("it is not clear which of these columns are the time and the rate; name them in a header, such as `time_s,mbps`")
	case c.time == 1 || c.rate == 0:
		c.time, c.rate = 1, 0
	default:
		c.time, c.rate = 0, 1
	}
	c.tick = time.Second
	if found := timeUnit.FindStringSubmatch(aboutTime); found != nil {
		unit := strings.ToLower(found[1])
		c.tick = cmp.Or(map[string]time.Duration{"us": time.Microsecond, "µs": time.Microsecond, "microseconds": time.Microsecond,
			"ns": 1, "min": time.Minute, "minutes": time.Minute}[unit], time.Millisecond)
	}
	if c.bits, err = bitsPerUnit(aboutRate); err != nil {
		return c, fmt.Errorf("line %d: %w", table.First.Line-1, err)
	}
	times := map[time.Duration]string{1: "ns", time.Microsecond: "µs", time.Millisecond: "ms", time.Second: "seconds", time.Minute: "minutes"}[c.tick]
	rates := map[float64]string{1: "bit/s", 1e3: "kbit/s", 1e6: "Mbit/s", 1e9: "Gbit/s", 8: "bytes/s", 8e3: "kBytes/s", 8e6: "MBytes/s", 8e9: "GBytes/s"}
	switch {
	case c.bits > 0:
		c.form = fmt.Sprintf("times in %s and rates in %s", times, rates[c.bits])
	case aboutRate == "dl_bitrate", aboutRate == "dl bitrate":
		c.bits, c.form = 1e3, "G-NetTrack's log, with DL_bitrate in kbit/s"
	case len(table.First.Cells) == 2:
		c.bits, c.form = 1e6, fmt.Sprintf("times in %s and rates that, without a unit, are taken to be in Mbit/s", times)
	default:
		return c, fmt.Errorf("line %d: the column %s has no unit; name it like %[2]s_kbps", table.First.Line-1, textfile.Clip(aboutRate))
	}
	return c, nil
}

// sample is the mean of the rows that have one time.
type sample struct {
	row         textfile.Row
	at          time.Duration
	sum, number float64
}

// readTimedRates holds each rate until the next time, and the last for the usual step.
func readTimedRates(table *textfile.Table) (*link.Trace, error) {
	c, err := findColumns(table)
	if err != nil {
		return nil, err
	}
	samples, err := c.samples(table)
	if err != nil {
		return nil, err
	}
	if len(samples) < 2 {
		return nil, errors.New("it has fewer than two times; for one constant rate, use b2d.rate")
	}
	steps := make([]time.Duration, len(samples)-1)
	for i := range steps {
		steps[i] = samples[i+1].at - samples[i].at
	}
	usual := slices.Sorted(slices.Values(steps))[len(steps)/2]
	if usual >= 100*time.Second && c.tick == time.Second && table.Header == nil {
		return nil, samples[1].row.Errorf("rows %v apart are more likely to be in milliseconds; name the units in a header, such as `time_ms,mbps` or `time_s,mbps`", usual)
	}
	t := &link.Trace{Form: c.form}
	for i, step := range append(steps, usual) {
		if err := flow(t, samples[i].row, samples[i].at+step, samples[i].sum/samples[i].number*c.bits); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (c columns) samples(table *textfile.Table) (samples []sample, err error) {
	var start, at float64
	for row := range table.Rows() {
		if c.rate < len(row.Cells) && slices.Contains([]string{"", "-", "na", "n/a", "nan"}, strings.ToLower(row.Cells[c.rate])) {
			continue
		}
		if len(row.Cells) > max(len(table.Header), len(table.First.Cells)) {
			return nil, row.Errorf("it has more columns than the first row; write decimals with a point")
		}
		rate, errRate := table.Number(row, c.rate)
		if stamp, stamped := textfile.Timestamp(row.Cells[min(c.time, len(row.Cells)-1)]); stamped {
			at = float64(stamp.UnixMicro()) * float64(time.Microsecond) / float64(c.tick)
		} else if at, err = table.Number(row, c.time); err != nil {
			return nil, err
		}
		if len(samples) == 0 {
			start = at
		}
		since := time.Duration(math.Round(min(max((at-start)*float64(c.tick), -1e9), float64(2*longestTrace))/1e3)) * time.Microsecond
		switch last := len(samples) - 1; {
		case errRate != nil:
			return nil, errRate
		case last >= 0 && since < samples[last].at:
			return nil, row.Errorf("its time is before that of the row above; sort the rows by time, and keep one recording in a file")
		case last >= 0 && since == samples[last].at:
			samples[last].sum, samples[last].number = samples[last].sum+rate, samples[last].number+1
		default:
			samples = append(samples, sample{row, since, rate, 1})
		}
	}
	return samples, nil
}
