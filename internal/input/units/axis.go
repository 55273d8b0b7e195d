package units

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// NumberAndUnit splits a value into its number and its unit, which may be empty.
var NumberAndUnit = regexp.MustCompile(`^([+-]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s,.].*)?$`)

// Axis is some values as numbers in one unit, which is empty if they have none.
type Axis struct {
	Positions []float64
	Unit      string
}

// OnOneAxis converts values to the unit that most of them have. It reports false unless all are numbers of one kind.
func OnOneAxis(values []string) (Axis, bool) {
	var axis Axis
	own, uses := make([]string, len(values)), map[string]int{}
	for i, value := range values {
		parts := NumberAndUnit.FindStringSubmatch(strings.Replace(strings.Trim(value, `"' `), "−", "-", 1))
		// A file's name may start with a number too.
		if parts == nil || strings.HasSuffix(parts[1], ".") && parts[2] != "" || strings.Contains(parts[2], ".") {
			return Axis{}, false
		}
		n, err := strconv.ParseFloat(strings.ReplaceAll(parts[1], "_", ""), 64)
		if err != nil {
			return Axis{}, false
		}
		axis.Positions, own[i] = append(axis.Positions, n), parts[2]
		if own[i] != "" {
			uses[own[i]]++
		}
		if uses[own[i]] > uses[axis.Unit] {
			axis.Unit = own[i]
		}
	}
	for i, unit := range own {
		factor, convertible := conversion(strings.ToLower(unit), strings.ToLower(axis.Unit))
		if !convertible {
			return Axis{}, false
		}
		axis.Positions[i] *= factor
	}
	return axis, true
}

// conversion gives the factor from one unit to another.
func conversion(from, to string) (factor float64, convertible bool) {
	if _, percent := Percent[to]; percent && from == "" {
		// A share may be written as 0.95 or as 95%.
		return 100, true
	}
	if from == to || from == "" {
		return 1, true
	}
	for _, table := range []Table{Percent, Time, Rate, Frequency} {
		fromShift, hasFrom := table[from]
		toShift, hasTo := table[to]
		if hasFrom && hasTo {
			return Sexagesimal(math.Pow10(fromShift-toShift), from) / Sexagesimal(1, to), true
		}
	}
	return 0, false
}
