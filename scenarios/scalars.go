package scenarios

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/units"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/output/folder"
)

// syntax is how one type of value is read, written and described to editors.
type syntax[T any] struct {
	read   func(*yamltree.Value) (T, error)
	write  func(T) string
	schema schema
}

// word is a scalar's text without the spaces around it.
func word(v *yamltree.Value, example string) (string, error) {
	text := strings.TrimSpace(v.Text)
	switch {
	case v.Kind == yamltree.List || v.Kind == yamltree.Mapping:
		return "", fmt.Errorf("it takes one value, such as %s", example)
	case text == "":
		return "", fmt.Errorf("it has no value; give one, such as %s, or remove it", example)
	}
	return text, nil
}

var commaInNumber = regexp.MustCompile(`^[+-]?[\d.]+, ?\d`)

// quantity splits a scalar into a number, times 10 to the power that scale gives
// for its unit, and that unit. Shifting the decimal point in the text makes 0.5%
// and 0.005 the same float.
func quantity(v *yamltree.Value, example string, scale units.Table) (float64, string, error) {
	text, err := word(v, example)
	if err != nil {
		return 0, "", err
	}
	if commaInNumber.MatchString(text) {
		return 0, "", fmt.Errorf("the comma in %q is ambiguous; write decimals with a point, thousands without a mark, and lists in [brackets]", textfile.Clip(text))
	}
	parts := units.NumberAndUnit.FindStringSubmatch(strings.Replace(text, "−", "-", 1))
	if parts == nil {
		return 0, "", fmt.Errorf("cannot read %q; write it like %s", textfile.Clip(text), example)
	}
	unit := strings.ToLower(parts[2])
	shift, known := scale[unit]
	if !known && unit != "" {
		return 0, "", fmt.Errorf("cannot read %q; write it like %s", textfile.Clip(text), example)
	}
	digits, power, _ := strings.Cut(strings.ToLower(strings.ReplaceAll(parts[1], "_", "")), "e")
	exponent, _ := strconv.ParseInt(power, 10, 16)
	n, err := strconv.ParseFloat(fmt.Sprint(digits, "e", int(exponent)+shift), 64)
	if err != nil {
		return 0, "", fmt.Errorf("%q is out of range; write it like %s", textfile.Clip(text), example)
	}
	// A float has 15 digits for certain, and what a program printed of one has up to 17.
	if significant := strings.Trim(strings.ReplaceAll(digits, ".", ""), "+-0"); len(significant) > 17 ||
		n == 0 && significant != "" {
		v.Notice("%s has more digits than a number keeps, and is rounded", textfile.Clip(text))
	}
	return n + 0, unit, nil
}

// roundWithNotice rounds to a whole number of the smallest unit, and tells the user if that changes the value.
func roundWithNotice(v *yamltree.Value, n float64, unit string) int64 {
	if n != math.Round(n) {
		v.Notice("%s is rounded to %.0f%s", textfile.Clip(strings.TrimSpace(v.Text)), math.Round(n), unit)
	}
	return int64(math.Round(n))
}

func outOfRange(v *yamltree.Value, low, high string) error {
	return fmt.Errorf("%s is out of range; use %s to %s", textfile.Clip(strings.TrimSpace(v.Text)), low, high)
}

func formatNumber(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// within reads a quantity that must lie from low to high. A refusal gives those two in the words of from and to.
func within(low, high float64, from, to, example string, scale units.Table) func(*yamltree.Value) (float64, error) {
	return func(v *yamltree.Value) (float64, error) {
		n, _, err := quantity(v, example, scale)
		if err == nil && (n < low || n > high) {
			err = outOfRange(v, from, to)
		}
		return n, err
	}
}

func number(low, high float64) syntax[float64] {
	return syntax[float64]{
		read:   within(low, high, formatNumber(low), formatNumber(high), "13", nil),
		write:  formatNumber,
		schema: schema{Type: "number", Minimum: &low, Maximum: &high},
	}
}

var thousandsPoint = regexp.MustCompile(`^\d{1,3}\.\d{3}$`)

func integer(low, high int) syntax[int] {
	decimal := number(float64(low), float64(high))
	decimal.schema.Type = "integer"
	return syntax[int]{
		read: func(v *yamltree.Value) (int, error) {
			n, err := decimal.read(v)
			if text := strings.TrimSpace(v.Text); thousandsPoint.MatchString(text) || err == nil && n != math.Trunc(n) {
				err = fmt.Errorf("%q is not plainly a whole number; write it with digits alone", textfile.Clip(text))
			}
			return int(n), err
		},
		write:  strconv.Itoa,
		schema: decimal.schema,
	}
}

var seed = syntax[uint64]{
	read: func(v *yamltree.Value) (uint64, error) {
		// A float would round a long seed, so the text is read as a fraction once it is known to be a small number.
		text := strings.ReplaceAll(strings.TrimSpace(v.Text), "_", "")
		if n, err := strconv.ParseUint(text, 10, 64); err == nil {
			return n, nil
		}
		rough, _, err := quantity(v, "7", nil)
		if err != nil || rough == 0 && !thousandsPoint.MatchString(text) {
			return 0, err
		}
		exact, ok := new(big.Rat).SetString(text)
		if !ok || thousandsPoint.MatchString(text) || !exact.IsInt() || !exact.Num().IsUint64() {
			return 0, fmt.Errorf("%q is not plainly a whole number from 0 to %d; write it with digits alone",
				textfile.Clip(text), uint64(math.MaxUint64))
		}
		return exact.Num().Uint64(), nil
	},
	write:  func(n uint64) string { return strconv.FormatUint(n, 10) },
	schema: schema{Type: "integer", Minimum: new(0.0)},
}

// optional lets a word, or YAML's null, stand for the zero value.
func optional[T comparable](absent string, s syntax[T]) syntax[T] {
	var zero T
	s = orWord(absent, zero, s)
	read := s.read
	s.read = func(v *yamltree.Value) (T, error) {
		if v.Kind == yamltree.Null {
			return zero, nil
		}
		return read(v)
	}
	return s
}

// orWord lets a word stand for one value.
func orWord[T comparable](word string, meaning T, s syntax[T]) syntax[T] {
	return syntax[T]{
		read: func(v *yamltree.Value) (T, error) {
			if v.Kind == yamltree.Scalar && yamltree.Fold(v.Text) == word {
				return meaning, nil
			}
			return s.read(v)
		},
		write: func(n T) string {
			if n == meaning {
				return word
			}
			return s.write(n)
		},
		schema: anyOf(s.schema, schema{Enum: []string{word}}),
	}
}

func choice[T ~string](choices ...T) syntax[T] {
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	return syntax[T]{
		read: func(v *yamltree.Value) (T, error) {
			text, err := word(v, names[0])
			if err != nil {
				return "", err
			}
			if name, found := match(text, names); found {
				return T(name), nil
			}
			return "", fmt.Errorf("%q is not known; %s", textfile.Clip(text), fault.Suggest(text, names))
		},
		write:  func(c T) string { return string(c) },
		schema: schema{Enum: names},
	}
}

// match finds the name that text spells, however it is cased and hyphenated.
func match(text string, names []string) (string, bool) {
	folded := yamltree.Fold(text)
	for _, name := range names {
		if yamltree.Fold(name) == folded {
			return name, true
		}
	}
	return "", false
}

var boolean = syntax[bool]{
	read: func(v *yamltree.Value) (bool, error) {
		switch yamltree.Fold(v.Text) {
		case "true", "yes", "on":
			return true, nil
		case "false", "no", "off":
			return false, nil
		}
		return false, errors.New("write true or false")
	},
	write:  strconv.FormatBool,
	schema: schema{Type: "boolean"},
}

func text(limit int) syntax[string] {
	return syntax[string]{
		read: func(v *yamltree.Value) (string, error) {
			switch {
			case v.Kind == yamltree.List || v.Kind == yamltree.Mapping:
				return "", errors.New("it takes text; put it in quotes")
			case len([]rune(v.Text)) > limit:
				return "", fmt.Errorf("it is longer than %d characters; shorten it", limit)
			case strings.ContainsFunc(v.Text, isUnprintable):
				return "", errors.New(`it holds a control character; keep to one line, and write \ as / or in 'single quotes'`)
			}
			return v.Text, nil
		},
		write:  quote,
		schema: schema{Type: "string", MaxLength: limit},
	}
}

func isUnprintable(r rune) bool { return unicode.IsControl(r) || r == unicode.ReplacementChar }

// quote writes a JSON string, which is also YAML. It escapes the invisible
// characters that reading a file would tidy away.
func quote(text string) string {
	encoded, _ := folder.JSON(text) // A string always encodes.
	return strings.NewReplacer("\n", "", "\ufeff", `\ufeff`, "\u200b", `\u200b`, "\u00a0",
		`\u00a0`, "\u202f", `\u202f`).Replace(string(encoded))
}
