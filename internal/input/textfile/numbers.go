package textfile

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Number reads a cell, with a decimal point or comma.
func (t *Table) Number(r Row, column int) (float64, error) {
	if column >= len(r.Cells) {
		return 0, r.Errorf("it has no column %d, which the rows above have; complete it or remove it", column+1)
	}
	cell := strings.Replace(r.Cells[column], "−", "-", 1)
	comma, point := strings.LastIndexByte(cell, ','), strings.LastIndexByte(cell, '.')
	switch {
	case comma >= 0 && point < 0 && thousandsComma.MatchString(cell) && !t.hasDecimalCommas():
		return 0, r.Errorf("the comma in %q could mark decimals or thousands; write decimals with a point, and thousands without a mark", Clip(cell))
	case comma < 0 && thousandsPoint.MatchString(cell) && t.hasDecimalCommas():
		return 0, r.Errorf("other numbers have a decimal comma, so the point in %q may mark thousands; write thousands without a mark", Clip(cell))
	case comma > point:
		cell = strings.Replace(strings.ReplaceAll(cell, ".", ""), ",", ".", 1)
	case comma >= 0:
		cell = strings.ReplaceAll(cell, ",", "")
	}
	n, err := strconv.ParseFloat(cell, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, r.Errorf("%q is not a number; mend the row or remove it", Clip(r.Cells[column]))
	}
	if max(comma, point) >= 0 {
		mark := ","
		if point > comma {
			mark = "."
		}
		if t.decimalMark != "" && t.decimalMark != mark {
			return 0, r.Errorf("some numbers have a point and some a comma, so one may mark thousands; use points alone")
		}
		t.decimalMark = mark
	}
	return n, nil
}

// findDecimalComma reports whether one of the first rows has a number whose comma can only mark decimals.
func (t *Table) findDecimalComma() bool {
	for row := range t.Rows() {
		if row.Line > t.First.Line+rowsSampled {
			break
		}
		if slices.ContainsFunc(row.Cells, hasDecimalComma) {
			return true
		}
	}
	return false
}

func hasDecimalComma(cell string) bool {
	return strings.Count(cell, ",") == 1 && !strings.Contains(cell, ".") && numeral.MatchString(cell) &&
		!thousandsComma.MatchString(cell)
}

// ParseDecimal reads a number with a decimal point or comma. Unlike [Table.Number], it knows no mark for thousands.
func ParseDecimal(cell string) (float64, error) {
	return strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
}
