package figure

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/results"
)

// OwnFile is where a user's command reports figures of its own.
const OwnFile = "figures.json"

// The limits of that file, and of the names in one run.
const (
	MaxOwnBytes = 64 << 10
	MaxOwnNames = 100
	maxOwnName  = 100
	maxOwnValue = 1e100
)

const ownPrefix = "figures."

// Own is a figure that a user's commands report.
func Own(name string) Figure { return Figure{Key: ownPrefix + name, Reach: InPlots, Label: name} }

// OwnName is empty for the key of one of d2dlab's figures.
func OwnName(key string) string {
	if name, own := strings.CutPrefix(key, ownPrefix); own {
		return name
	}
	return ""
}

// IsOwn reports whether a user's commands report it.
func (f Figure) IsOwn() bool { return OwnName(f.Key) != "" }

// CheckOwnName refuses what would not show in a table.
func CheckOwnName(name string) error {
	unseen := func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }
	if strings.TrimSpace(name) == "" || len([]rune(name)) > maxOwnName || strings.ContainsFunc(name, unseen) {
		return fmt.Errorf("%q cannot name a figure; use 1 to %d visible characters", textfile.Clip(name), maxOwnName)
	}
	return nil
}

// ReadOwn reads the text of an [OwnFile].
func ReadOwn(text []byte) (results.Figures, error) {
	if len(text) > MaxOwnBytes {
		return nil, fmt.Errorf("it is longer than %d KiB", MaxOwnBytes>>10)
	}
	in := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(text, []byte("\ufeff"))))
	if start, err := in.Token(); errors.Is(err, io.EOF) {
		return nil, errors.New("it is empty")
	} else if start != json.Delim('{') {
		return nil, errors.New("it is not a JSON object")
	}
	found := results.Figures{}
	for in.More() {
		token, err := in.Token()
		if err != nil {
			return nil, fmt.Errorf("it is not valid JSON (%w)", err)
		}
		name, _ := token.(string) // The decoder gives nothing else here.
		if err := CheckOwnName(name); err != nil {
			return nil, err
		}
		if _, repeated := found[name]; repeated {
			return nil, fmt.Errorf("it has %q twice", name)
		}
		token, _ = in.Token() // What is not JSON, such as NaN, is no number either.
		value, isNumber := token.(float64)
		if !isNumber || math.Abs(value) > maxOwnValue {
			return nil, fmt.Errorf("its %q is not a number, or is past %g", name, maxOwnValue)
		}
		found[name] = value
	}
	_, errEnd := in.Token()
	if _, err := in.Token(); errEnd != nil || !errors.Is(err, io.EOF) {
		return nil, errors.New("it is cut off, or goes on after its object")
	}
	return found, nil
}

// MeansOver gives the mean of each figure over the hosts that reported it.
func MeansOver(hosts []results.Host) results.Figures {
	means, reports := results.Figures{}, map[string]float64{}
	for _, h := range hosts {
		for name, value := range ReportedBy(&h) {
			means[name] += value
			reports[name]++
		}
	}
	for name := range means {
		means[name] /= reports[name]
	}
	return means
}

// ReportedBy is empty for a host that reported none.
func ReportedBy(h *results.Host) results.Figures {
	if h.Figures == nil {
		return nil
	}
	return *h.Figures
}

// Reporters is who has reported a figure.
type Reporters struct {
	Server bool
	// Devices have, out of all Among.
	Devices, Among int
}

// ReportersOf counts them in a run.
func ReportersOf(e *results.Execution, name string) Reporters {
	r := Reporters{Among: len(e.Hosts) - 1}
	for i, h := range e.Hosts {
		if _, reported := ReportedBy(&h)[name]; reported && i == 0 {
			r.Server = true
		} else if reported {
			r.Devices++
		}
	}
	return r
}

// OwnNames lists those of a run, in their order.
func OwnNames(figures results.Figures) []string { return slices.Sorted(maps.Keys(figures)) }
