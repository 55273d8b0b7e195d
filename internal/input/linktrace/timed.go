package linktrace

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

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
	case c.rate < 0 && !rateUnit.MatchString(table.Preamble) && table.NamesColumns(timeColumn.MatchString):
		return c, table.Above.Errorf("no column is known to be a rate; use a header such as `time_s,mbps`, or put # before a title")
	case c.time == 1 || c.rate == 0:
		c.time, c.rate = 1, 0
	default:
		c.time, c.rate = 0, 1
	}
	c.tick = time.Second
	if found := timeUnit.FindStringSubmatch(aboutTime); found != nil {
		c.tick = textfile.TimeUnit(found[1])
	}
	if c.bits, err = bitsPerUnit(aboutRate); err != nil {
		return c, fmt.Errorf("line %d: %w", table.First.Line-1, err)
	}
	times := map[time.Duration]string{1: "ns", time.Microsecond: "µs", time.Millisecond: "ms",
		time.Second: "seconds", time.Minute: "minutes"}[c.tick]
	rates := map[float64]string{
		1: "bit/s", 1e3: "kbit/s", 1e6: "Mbit/s", 1e9: "Gbit/s", 8: "bytes/s",
		8e3: "kbyte/s", 8e6: "Mbyte/s", 8e9: "Gbyte/s", 8 << 10: "KBytes/s of 2¹⁰ bytes",
		8 << 20: "MBytes/s of 2²⁰ bytes", 8 << 30: "GBytes/s of 2³⁰ bytes",
	}
	switch {
	case c.bits > 0:
		c.form = fmt.Sprintf("times in %s and rates in %s", times, rates[c.bits])
	case aboutRate == "dl_bitrate", aboutRate == "dl bitrate":
		c.bits, c.form = 1e3, "G-NetTrack's log, with DL_bitrate in kbit/s"
	case len(table.First.Cells) == 2:
		c.bits, c.form = 1e6, fmt.Sprintf("times in %s and rates that, without a unit, are taken to be in Mbit/s", times)
	default:
		return c, fmt.Errorf("line %d: the column %s has no unit; name it like %[2]s_kbps",
			table.First.Line-1, textfile.Clip(aboutRate))
	}
	return c, nil
}

// sample sums the rates of the rows that have the same time, so that their mean can be taken.
type sample struct {
	row         textfile.Row
	at          time.Duration
	sum, number float64
}

// readTimedRates reads a table of times and rates. Each rate holds until the next time, and the last one for the median
// step.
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
		if err := appendRate(t, samples[i].row, samples[i].at+step, samples[i].sum/samples[i].number*c.bits); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (c columns) samples(table *textfile.Table) (samples []sample, err error) {
	clock, err := table.Clock(c.time)
	if err != nil {
		return nil, err
	}
	var start, at float64
	for row := range table.Rows() {
		if c.rate < len(row.Cells) &&
			slices.Contains([]string{"", "-", "na", "n/a", "nan"}, strings.ToLower(row.Cells[c.rate])) {
			continue
		}
		if len(row.Cells) > max(len(table.Header), len(table.First.Cells)) {
			return nil, row.Errorf("it has more columns than the first row; write decimals with a point")
		}
		rate, errRate := table.Number(row, c.rate)
		if stamp, isDate, err := clock.Date(row, c.time); err != nil {
			return nil, err
		} else if isDate {
			at = float64(stamp.UnixMicro()) * float64(time.Microsecond) / float64(c.tick)
		} else if at, err = table.Number(row, c.time); err != nil {
			return nil, err
		}
		if len(samples) == 0 {
			start = at
		}
		since := time.Duration(math.Round(min(max((at-start)*float64(c.tick), -1e9),
			float64(2*longestTrace))/1e3)) * time.Microsecond
		switch last := len(samples) - 1; {
		case errRate != nil:
			return nil, errRate
		case last >= 0 && since < samples[last].at:
			return nil,
				row.Errorf("its time is before that of the row above; sort the rows by time, and keep one recording in a file")
		case last >= 0 && since == samples[last].at:
			samples[last].sum, samples[last].number = samples[last].sum+rate, samples[last].number+1
		default:
			samples = append(samples, sample{row, since, rate, 1})
		}
	}
	return samples, nil
}
