package scenarios

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/units"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// boundKeys are the keys under expect: the digest, and both ends for each figure of a run and of `exec`.
func (s *settings) boundKeys() []key {
	keys := []key{bind("expect.digest", &s.Digest, digest(), "The run's whole digest, or its first 12 or more characters")}
	for _, f := range slices.Concat(figure.All, figure.OfPrograms) {
		value := boundSyntax(f.Unit)
		for _, end := range []string{"min", "max"} {
			keys = append(keys, key{
				path: "expect." + f.Key + "." + end,
				read: func(v *yamltree.Value) error {
					n, err := value.read(v)
					s.setBound(f.Key, end, n)
					return err
				},
				schema: value.schema,
			})
		}
	}
	return append(keys, s.ownBoundsKey())
}

// ownBoundsKey is expect.figures, which bounds the figures that a user's commands report.
func (s *settings) ownBoundsKey() key {
	end := boundSyntax("").schema
	described := namedByUser(".", object(map[string]*schema{"min": &end, "max": &end}))
	described.Description = "For exec: bounds on the figures that your commands report"
	return key{path: "expect.figures", readNamed: s.setOwnBound, schema: described, clear: func() {
		s.Expect = slices.DeleteFunc(s.Expect, func(b blueprint.Bound) bool { return figure.OwnName(b.Key) != "" })
	}}
}

func (s *settings) setOwnBound(name string, v *yamltree.Value) error {
	ends := v.Fields
	if dot := strings.LastIndex(name, "."); dot >= 0 && v.Kind == yamltree.Scalar {
		name, ends = name[:dot], []yamltree.Field{{Name: name[dot+1:], Value: v}}
	} else if v.Kind != yamltree.Mapping {
		return errors.New("give its min or its max, as in {min: 95%}")
	}
	if err := figure.CheckOwnName(name); err != nil {
		return err
	}
	key := figure.Own(name).Key
	if len(ends) == 0 {
		s.Expect = slices.DeleteFunc(s.Expect, func(b blueprint.Bound) bool { return b.Key == key })
	}
	for _, field := range ends {
		end, known := match(field.Name, []string{"min", "max"})
		if !known {
			return fmt.Errorf("%q is neither min nor max; write a bound like {min: 95%%}", textfile.Clip(field.Name))
		}
		n, err := boundSyntax("").read(field.Value)
		if err != nil {
			return err
		}
		s.setBound(key, end, n)
		s.origins["expect."+key+"."+end] = v.Origin
	}
	return nil
}

func (s *settings) setBound(figure, end string, n float64) {
	at, found := slices.BinarySearchFunc(s.Expect, figure, func(b blueprint.Bound, key string) int {
		return strings.Compare(b.Key, key)
	})
	if !found {
		s.Expect = slices.Insert(s.Expect, at, blueprint.Bound{Key: figure})
	}
	if end == "min" {
		s.Expect[at].Min = &n
	} else {
		s.Expect[at].Max = &n
	}
}

func digest() syntax[string] {
	const pattern = `^([0-9a-fA-F]{12,64})?$`
	s := text(64)
	s.schema.Pattern = pattern
	s.read = func(v *yamltree.Value) (string, error) {
		if v.Kind == yamltree.List || v.Kind == yamltree.Mapping || !regexp.MustCompile(pattern).MatchString(v.Text) {
			return "", errors.New("it takes 12 to 64 hexadecimal digits; copy them from the digest that a run prints")
		}
		return strings.ToLower(v.Text), nil
	}
	return s
}

func (s *settings) checkBounds(*blueprint.Blueprint) error {
	for _, bound := range s.Expect {
		if bound.Min != nil && bound.Max != nil && *bound.Min > *bound.Max {
			return s.blame("expect."+bound.Key+".min",
				"expect."+bound.Key+".max")("min is above max, so no run could pass; swap them")
		}
	}
	return nil
}

// boundSyntax reads an end of a figure's bound.
func boundSyntax(unit figure.Unit) syntax[float64] {
	number := schema{Type: "number"}
	switch unit {
	case figure.Bytes:
		withUnit := schema{Type: "string", Pattern: `^[0-9.]+ ?([kKMG]i?)?B$`}
		return syntax[float64]{read: readBytes, schema: anyOf(number, withUnit)}
	case figure.Seconds:
		return syntax[float64]{read: readSeconds, schema: anyOf(number, duration(0, 0).schema)}
	}
	read := func(v *yamltree.Value) (float64, error) {
		n, _, err := quantity(v, "0.95", units.Percent)
		return n, err
	}
	return syntax[float64]{read: read, schema: anyOf(number, percentSchema)}
}

var (
	byteUnits   = map[string]int{"b": 0, "byte": 0, "bytes": 0, "kb": 3, "mb": 6, "gb": 9, "kib": 0, "mib": 0, "gib": 0}
	binaryUnits = map[string]float64{"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
	bitsOrBytes = regexp.MustCompile(`[KMG]i?b\s*$`)
)

func readBytes(v *yamltree.Value) (float64, error) {
	if bitsOrBytes.MatchString(v.Text) {
		return 0, fmt.Errorf("%q could be bits or bytes; write bytes like 2MB or 500kB", textfile.Clip(v.Text))
	}
	n, unit, err := quantity(v, "2MB, 500kB or a number of bytes", byteUnits)
	return n * max(binaryUnits[unit], 1), err
}

func readSeconds(v *yamltree.Value) (float64, error) {
	n, unit, err := quantity(v, "20 or 20s", units.Time)
	if unit == "" {
		return n, err
	}
	return units.Sexagesimal(n, unit) / float64(time.Second), err
}
