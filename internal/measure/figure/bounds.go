package figure

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// Missed says how a value misses a bound, in words that start with the bound's key. It is empty if the bound holds.
func Missed(bound blueprint.Bound, value *float64) string {
	exact := func(end *float64) string { return strconv.FormatFloat(*end, 'f', -1, 64) }
	switch {
	case value == nil && OwnName(bound.Key) != "":
		return bound.Key + " has a bound, but no command reported it"
	case value == nil:
		return bound.Key + " has a bound, but could not be worked out"
	case bound.Min != nil && *value < *bound.Min:
		return fmt.Sprintf("%s is %.10g, below the expected minimum of %s", bound.Key, *value, exact(bound.Min))
	case bound.Max != nil && *value > *bound.Max:
		return fmt.Sprintf("%s is %.10g, above the expected maximum of %s", bound.Key, *value, exact(bound.Max))
	}
	return ""
}

// Judge holds a run to its bounds.
func Judge(b *blueprint.Expectations, s *results.Summary) {
	s.Missed = []string{}
	for _, bound := range b.Expect {
		f, ours := Find(All, bound.Key)
		if !ours {
			s.Unchecked = append(s.Unchecked, bound.Key)
		} else if miss := Missed(bound, f.Of(s)); miss != "" {
			s.Missed = append(s.Missed, miss)
		}
	}
	s.Missed = append(s.Missed, missedDigest(s.Digest, b.Digest)...)
}

func missedDigest(digest, expected string) []string {
	if strings.HasPrefix(digest, expected) {
		return nil
	}
	return []string{fmt.Sprintf("digest is %s, and not the expected %s; `d2dlab diff` shows what has changed since an earlier result",
		digest[:len(expected)], expected)}
}

// JudgeExecution holds a user's programs to their bounds. One that was interrupted has none checked.
func JudgeExecution(b *blueprint.Expectations, e *results.Execution) {
	e.Bounds, e.Missed, e.Unchecked = []results.Bound{}, []string{}, []string{}
	for _, bound := range b.Expect {
		f, ours := Find(OfPrograms, bound.Key)
		if name := OwnName(bound.Key); name != "" {
			f, ours = Own(name), true
		}
		if !ours || !e.Complete {
			e.Unchecked = append(e.Unchecked, bound.Key)
			continue
		}
		value := f.OfExecution(e)
		miss := Missed(bound, value)
		if miss == "" && f.Unit == Seconds && bound.Max != nil && e.Unfinished > 0 {
			miss = fmt.Sprintf("%s has a maximum, but the frames ran out after %.1f s, before every device had finished",
				bound.Key, e.Seconds)
		}
		if miss != "" {
			e.Missed = append(e.Missed, miss)
		}
		e.Bounds = append(e.Bounds, results.Bound{
			Key: bound.Key, Min: bound.Min, Max: bound.Max, Value: *cmp.Or(value, new(0.0)), Unreported: value == nil,
			Holds: miss == "",
		})
	}
	if e.Digest != nil {
		e.Missed = append(e.Missed, missedDigest(*e.Digest, b.Digest)...)
	} else if b.Digest != "" {
		e.Unchecked = append(e.Unchecked, "digest")
	}
}
