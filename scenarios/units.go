package scenarios

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/units"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/medium"
)

var percentSchema = schema{Type: "string", Pattern: `^[0-9.]+ ?%$`}

// percentage needs its % sign, since tc reads a bare 0.2 as 0.2% and people read it as 20%.
var percentage = syntax[float64]{
	read: func(v *yamltree.Value) (float64, error) {
		n, unit, err := quantity(v, "20%", units.Percent)
		switch {
		case err != nil:
		case unit == "" && n > 0 && n <= 1:
			err = fmt.Errorf("a bare %s is ambiguous; write %s or %[1]s%%", formatNumber(n), formatPercent(n))
		case unit == "" && n > 0 && n <= 100:
			err = fmt.Errorf("%s needs its %% sign; write %[1]s%%", formatNumber(n))
		case n < 0 || n > 1:
			err = outOfRange(v, "0%", "100%")
		}
		return n, err
	},
	write:  formatPercent,
	schema: anyOf(percentSchema, schema{Const: new(0)}),
}

func formatPercent(n float64) string {
	digits, power, _ := strings.Cut(strconv.FormatFloat(n, 'e', -1, 64), "e")
	exponent, _ := strconv.Atoi(power)
	shifted, _ := strconv.ParseFloat(fmt.Sprint(digits, "e", exponent+2), 64)
	return formatNumber(shifted) + "%"
}

// share is a number from 0 to 1, or the same as a percentage.
var share = syntax[float64]{
	read:   within(0, 1, "0", "1, or a percentage with its % sign", "0.95 or 95%", units.Percent),
	write:  formatNumber,
	schema: anyOf(number(0, 1).schema, percentSchema),
}

func duration(low, high time.Duration) syntax[time.Duration] {
	return syntax[time.Duration]{
		read: func(v *yamltree.Value) (time.Duration, error) {
			n, unit, err := quantity(v, "500ms or 0.5s", units.Time)
			n = units.Sexagesimal(n, unit)
			switch {
			case err != nil:
			case unit == "" && n != 0:
				err = fmt.Errorf("%s has no unit; write %[1]sms or %[1]ss", textfile.Clip(strings.TrimSpace(v.Text)))
			case n < float64(low) || n > float64(high):
				err = outOfRange(v, formatDuration(low), formatDuration(high))
			}
			return time.Duration(roundWithNotice(v, n, "ns")), err
		},
		write:  formatDuration,
		schema: anyOf(schema{Type: "string", Pattern: `^[0-9.]+ ?(ns|us|ms|s|min|h)$`}, schema{Const: new(0)}),
	}
}

func formatDuration(d time.Duration) string {
	if d%time.Second == 0 && d > 0 {
		return formatNumber(d.Seconds()) + "s"
	}
	return formatNumber(float64(d)/1e6) + "ms"
}

var rate = syntax[int64]{
	read: func(v *yamltree.Value) (int64, error) {
		n, unit, err := quantity(v, "2mbit or 500kbit", units.Rate)
		switch {
		case strings.HasSuffix(yamltree.Fold(v.Text), "bps"):
			err = fmt.Errorf("%q is bytes to tc and bits to most people; write it like 2mbit or 500kbit", textfile.Clip(v.Text))
		case err != nil:
		case unit == "":
			err = errors.New("it has no unit; write it like 2mbit, or none")
		case n < 1e3 || n > 30e9:
			err = outOfRange(v, "1kbit", "30gbit")
		}
		return roundWithNotice(v, n, "bit"), err
	},
	write:  func(n int64) string { return formatNumber(float64(n)/1e3) + "kbit" },
	schema: schema{Type: "string", Pattern: `^[0-9.]+ ?[kmg]?bit$`},
}

func wifiRate() syntax[int64] {
	return syntax[int64]{
		read: func(v *yamltree.Value) (int64, error) {
			bits, err := rate.read(v)
			if err == nil && (bits%1e6 != 0 || !slices.Contains(medium.Rates(), bits/1e6)) {
				err = fmt.Errorf("802.11a has no such rate; use one of %v, as in 6mbit", medium.Rates())
			}
			return bits / 1e6, err
		},
		write:  func(megabits int64) string { return fmt.Sprint(megabits, "mbit") },
		schema: rate.schema,
	}
}

// numberWithUnit is a number that may have its one unit after it.
func numberWithUnit(unit string, low, high float64) syntax[float64] {
	write := func(n float64) string { return formatNumber(n) + unit }
	return syntax[float64]{
		read:   within(low, high, write(low), write(high), write(20), units.Table{strings.ToLower(unit): 0}),
		write:  write,
		schema: anyOf(schema{Type: "string", Pattern: `^-?[0-9.]+ ?` + unit + `$`}, schema{Type: "number"}),
	}
}

// frequency is how often something happens in a second.
var frequency = syntax[float64]{
	read: func(v *yamltree.Value) (float64, error) {
		n, unit, err := quantity(v, "0.4/s or 24/min", units.Frequency)
		switch {
		case err != nil:
		case unit == "" && n != 0:
			err = fmt.Errorf("%s has no unit; write %[1]s/s or %[1]s/min", formatNumber(n))
		case n < 0 || n > 1e6:
			err = outOfRange(v, "0/s", "1000000/s")
		}
		return units.Sexagesimal(n, unit), err
	},
	write:  func(n float64) string { return formatNumber(n) + "/s" },
	schema: schema{Type: "string", Pattern: `^[0-9.]+ ?/(s|min|h)$`},
}
