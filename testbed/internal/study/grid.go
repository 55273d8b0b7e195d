package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// grid defines a sweep. Runs count from 0, with the seed changing fastest and the
// first axis slowest. It is saved as sweep.json.
type grid struct {
	Format   int            `json:"format"`
	Engine   run.Engine     `json:"engine"`
	Seeds    int            `json:"seeds"`
	Vary     []results.Axis `json:"vary"`
	Scenario string         `json:"scenario"`
	// Commands are kept only to tell one sweep from another. They are never run from here.
	Commands run.Commands `json:"commands,omitzero"`

	base *scenarios.Scenario
	// hasher is nil unless the sweep is being run. inputs has what it has found, by point.
	hasher *inputHasher
	inputs sync.Map
}

func newGrid(s *scenarios.Scenario, vary []string, batch Batch) (*grid, error) {
	if err := batch.check(s, 1); err != nil {
		return nil, err
	}
	if batch.InProcess || batch.Engine != run.Sim && s.Blueprint().Clock == blueprint.Virtual {
		if err := batch.canPlay(s); err != nil {
			return nil, err
		}
	}
	// The sweep starts from what it saves, as its shards do: a number of frames
	// that came from the source's size is then the same for every run.
	pinned := []string{fmt.Sprint("frames=", s.Model().Measured())}
	if rate := s.Blueprint().StreamRate; rate > 0 {
		pinned = append(pinned, fmt.Sprint("stream.rate=", rate, "bit"))
	}
	s, err := s.With(pinned...)
	if err != nil {
		return nil, err
	}
	g := &grid{
		Format: results.Format, Engine: batch.Engine, Seeds: batch.Seeds,
		Vary: []results.Axis{}, Scenario: bundled(s), Commands: batch.Commands, base: s,
	}
	for _, text := range vary {
		key, list, _ := strings.Cut(text, "=")
		axis := results.Axis{Key: strings.ToLower(strings.TrimSpace(key)), Values: splitValues(list)}
		switch distinct := slices.Compact(slices.Sorted(slices.Values(axis.Values))); {
		case distinct[0] == "" || len(distinct) < len(axis.Values):
			return nil, fault.Input("--vary %s: give each value once, as in d2d.slots=8,9,10", text)
		case len(axis.Values) == 1 && strings.Contains(list, "..") && !strings.Contains(list, "/"):
			return nil, fault.Input("--vary %s: there are no ranges; list each value, as in b2d.send=3,4,5", text)
		case axis.Key == "seed":
			return nil, fault.Input("--vary %s: use --seeds for how many, and --seed for the first", text)
		case slices.ContainsFunc(g.Vary, func(a results.Axis) bool { return a.Key == axis.Key }):
			return nil, fault.Input("--vary names %s twice; put all its values in one", axis.Key)
		}
		g.Vary = append(g.Vary, axis)
		if g.size() > MaxRuns {
			return nil, fault.Input("the sweep has more than %d runs; use fewer values or seeds", MaxRuns)
		}
	}
	return g, g.checkValues()
}

// splitValues splits at the commas that are outside brackets and quotes.
func splitValues(list string) []string {
	var values []string
	var quote rune
	depth, start := 0, 0
	for i, r := range list {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case (r == '"' || r == '\'') && strings.TrimSpace(list[start:i]) == "":
			quote = r
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth == 0:
			values, start = append(values, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return append(values, strings.TrimSpace(list[start:]))
}

// checkValues refuses a value that no run could take, which is a slip. One that
// only clashes with some others fails those runs alone.
func (g *grid) checkValues() error {
	if len(g.Vary) == 0 {
		return nil
	}
	const tries = 50
	points, stride := g.size()/g.Seeds, g.size()/g.Seeds
	for _, axis := range g.Vary {
		stride /= len(axis.Values)
		for v := range axis.Values {
			var err error
			// The others run through their combinations, from both ends.
			others := points / len(axis.Values)
			for try := range min(others, tries) {
				other := try / 2
				if try%2 == 1 {
					other = others - 1 - other
				}
				point := (other/stride*len(axis.Values)+v)*stride + other%stride
				if _, err = g.scenario(point * g.Seeds); err == nil {
					break
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *grid) size() int {
	n := g.Seeds
	for _, axis := range g.Vary {
		n *= len(axis.Values)
	}
	return n
}

func (g *grid) values(index int) []string {
	values := make([]string, len(g.Vary))
	index /= g.Seeds
	for i, axis := range slices.Backward(g.Vary) {
		values[i], index = axis.Values[index%len(axis.Values)], index/len(axis.Values)
	}
	return values
}

func (g *grid) seed(index int) uint64 { return g.base.Model().Seed + uint64(index%g.Seeds) }

func (g *grid) name(index int) string {
	var settings []string
	for i, value := range g.values(index) {
		settings = append(settings, g.Vary[i].Key+"="+value)
	}
	return strings.Join(append(settings, fmt.Sprint("seed=", g.seed(index))), ", ")
}

// alongAxis gives a model for each value of an axis, from the first or the last run with that value.
// A value that clashes with the other axes in both is left out.
func (g *grid) alongAxis(axis int) (models []*blueprint.Model) {
	stride := g.Seeds
	for _, faster := range g.Vary[axis+1:] {
		stride *= len(faster.Values)
	}
	values := len(g.Vary[axis].Values)
	for v := range values {
		s, err := g.scenario(v * stride)
		if err != nil {
			s, err = g.scenario(g.size() - 1 - (values-1-v)*stride)
		}
		if err == nil {
			models = append(models, s.Model())
		}
	}
	return models
}

func (g *grid) scenario(index int) (*scenarios.Scenario, error) {
	overrides := []string{fmt.Sprint("seed=", g.seed(index))}
	for i, value := range g.values(index) {
		overrides = append(overrides, g.Vary[i].Key+"="+value)
	}
	return g.base.With(overrides...)
}

// bundled names traces by their content, so it is the same wherever they lie.
func bundled(s *scenarios.Scenario) string {
	yaml, _ := s.Bundle()
	return string(yaml)
}

func (g *grid) axes() string {
	var axes []string
	for _, axis := range g.Vary {
		axes = append(axes, axis.Key+"="+strings.Join(axis.Values, ","))
	}
	return cmp.Or(strings.Join(axes, " and "), "nothing")
}

// differs says how another grid is not this one, or nothing.
func (g *grid) differs(other *grid) string {
	switch {
	case other.Engine != g.Engine:
		return fmt.Sprintf("its engine is %s, not %s", other.Engine, g.Engine)
	case other.Commands != g.Commands:
		return "it runs other commands"
	case other.Seeds != g.Seeds:
		return fmt.Sprintf("it has %d seeds, not %d", other.Seeds, g.Seeds)
	case fmt.Sprintf("%q", other.Vary) != fmt.Sprintf("%q", g.Vary):
		return fmt.Sprintf("it varies %s, not %s", other.axes(), g.axes())
	}
	// Both are written out anew, so that a sweep from an earlier release still matches.
	ours, theirs := strings.Split(bundled(g.base), "\n"), strings.Split(bundled(other.base), "\n")
	for i := range min(len(ours), len(theirs)) {
		if ours[i] != theirs[i] {
			return fmt.Sprintf("its scenario has `%s`, not `%s`", strings.TrimSpace(theirs[i]), strings.TrimSpace(ours[i]))
		}
	}
	return ""
}
