// Package figure is the table of a run's figures. The bounds that a scenario can set, what `run`, `compare` and
// `sweep` print, their columns, plots and explanations all follow from it.
//
// A new figure is a field in package results, a row here, and the lines that work it out in analysis/figures.go.
package figure

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/results"
)

// Reach is how far a sweep carries a figure. Each includes those before it.
type Reach int

const (
	// InBounds is for a figure that only `expect` can name.
	InBounds Reach = iota
	// InRuns gives it a column in sweep.csv.
	InRuns
	// InPoints averages it over the seeds, in points.csv.
	InPoints
	// InPlots gives it a plot, and a column in the table that is printed.
	InPlots
)

// Figure is one row of the table.
type Figure struct {
	// Key is its name in summary.json, under `expect` and in the CSV files.
	Key   string
	Reach Reach
	// Label is its name for people, and Meaning explains that in a report.
	Label, Meaning string
	// Share means that it is shown in percent.
	Share bool
	// Settles means that it takes a long run, or a warm-up, to forget how the run began.
	Settles bool
	// Headline is its place, from 1, among those that open a run's summary. The others have 0.
	Headline int
	// Compared gives it a column where `compare` prints its allocators.
	Compared bool
	// PerGroup means that each group has it too, under the same key.
	PerGroup bool
	// Unit is set for a figure whose bounds can be written with one.
	Unit Unit
	// Group is set for a figure of one group's devices.
	Group string
	// field is its name in summary.json, or in its group's entry there, if that is not its key.
	field string
}

// Unit is what a figure counts.
type Unit string

// The units.
const (
	Bytes   Unit = "bytes"
	Seconds Unit = "s"
)

// All is in the order of the CSV columns. New ones go last, for scripts that count columns.
var All = []Figure{
	// These two have no columns, since scenario keys have their names.
	{Key: "frames"},
	{Key: "devices"},
	{Key: "device_frames", Reach: InRuns},
	{
		Key: "delivery_ratio", Reach: InPlots,
		Label: "delivery ratio", Share: true, Headline: 1, Compared: true, PerGroup: true,
		Meaning: "The share of blocks that devices decoded in time. A block is one frame's worth of the stream.",
	},
	{
		Key: "delivery_gap", Reach: InPoints,
		Label: "delivery gap", Share: true,
		Meaning: "How much more ideal sharing would deliver, with no cheat, no lost broadcast and no useless chunk.",
	},
	{
		Key: "b2d_savings", Reach: InPlots,
		Label: "B2D savings", Share: true, Headline: 5,
		Meaning: "How much less the base station sent than the whole stream to every device, " +
			"as if its links lost nothing.",
	},
	{Key: "b2d_sent", Reach: InRuns},
	{Key: "b2d_received", Reach: InRuns},
	{Key: "d2d_sent", Reach: InRuns},
	{Key: "collisions", Reach: InRuns},
	{Key: "corrupt_blocks", Reach: InRuns},
	{Key: "departures", Reach: InRuns},
	{
		Key: "mean_deficit", Reach: InRuns,
		Label: "mean deficit", Settles: true,
		Meaning: "A deficit grows with each lost block, and shrinks with each decoded one.",
	},
	{
		Key: "mean_cost", Reach: InPlots,
		Label: "mean cost", Settles: true,
		Meaning: "What lost blocks cost a viewer in each frame. It grows with how far the device lags behind its target.",
	},
	{
		Key: "mean_transfer", Reach: InPlots,
		Label: "mean transfer", Settles: true,
		Meaning: "The payment for sharing. Its unit is what a deficit of one block costs a viewer in one frame.",
	},
	{
		Key: "worst_delivery_ratio", Reach: InPlots,
		Label: "worst device", Share: true, Headline: 3,
		Meaning: "The lowest delivery of any device that stayed for 20 frames.",
	},
	{Key: "devices_below_target", Reach: InRuns},
	{
		Key: "stalls_per_minute", Reach: InPoints,
		Label: "stalls", Headline: 4,
		Meaning: "A stall is a run of lost blocks at one device, which a viewer sees as a freeze.",
	},
	{Key: "longest_stall_seconds", Reach: InRuns},
	{
		Key: "sharing_gain", Reach: InPlots,
		Label: "sharing gain", Share: true, Headline: 2, Compared: true, PerGroup: true,
		Meaning: "How many fewer chunks the base station sent for each decoded block than the same devices would need " +
			"on their own. B2D is base station to device, and D2D device to device.",
	},
	{
		Key: "mean_devices", Reach: InPoints,
		Label: "devices present", Meaning: "How many devices were there in a frame, on average.",
	},
	{
		Key: "cell_load.mean", Reach: InPoints,
		Label: "cell load", Share: true,
		Meaning: "What the devices wanted of the base station, over what it can send. Above 100% it is full.",
	},
	{Key: "cell_load.peak", Reach: InPoints, Label: "peak cell load", Share: true},
}

// OfPrograms is the table of the figures of `exec`.
var OfPrograms = []Figure{
	{
		Key: "b2d_bytes", Reach: InPlots, Label: "bytes by B2D", Unit: Bytes,
		Meaning: "The IP bytes received over the cellular links. B2D is base station to device.",
	},
	{
		Key: "d2d_bytes", Reach: InPlots, Label: "bytes by D2D", Unit: Bytes,
		Meaning: "The IP bytes received from other devices. A broadcast counts at each device that it reaches.",
	},
	{
		Key: "seconds", field: "slowest_seconds", Reach: InPlots, Label: "slowest device", Unit: Seconds,
		Meaning: "How long the slowest device's command took.",
	},
	{
		Key: "unfinished", Reach: InPlots, Label: "unfinished",
		Meaning: "The devices whose command was still running when the frames ran out.",
	},
	{
		Key: "dropped", Reach: InPlots, Label: "dropped",
		Meaning: "The packets that found a queue full. Those lost at random are not among them.",
	},
}

// OfGroup gives the figure of one group's devices.
func (f Figure) OfGroup(group string) Figure {
	return Figure{
		Key: "groups." + group + "." + f.Key, field: f.Key, Group: group, Reach: InPoints,
		Label: f.Label + " of " + group, Share: f.Share,
	}
}

// Named is the figure of a run that has a key.
func Named(key string) Figure {
	f, _ := Find(All, key)
	return f
}

// PerGroup lists the figures that each group has too.
func PerGroup() []Figure {
	return slices.DeleteFunc(slices.Clone(All), func(f Figure) bool { return !f.PerGroup })
}

// OfGroups lists all those of some groups.
func OfGroups(groups ...string) (table []Figure) {
	for _, group := range groups {
		for _, f := range PerGroup() {
			table = append(table, f.OfGroup(group))
		}
	}
	return table
}

// OfSweep is the table of a sweep's engine, followed by the figures of its groups and of its commands.
func OfSweep(s *results.Sweep) []Figure {
	table := slices.Concat(All, OfGroups(s.Groups...))
	if s.Engine == "exec" {
		table = slices.Clone(OfPrograms)
	}
	for _, name := range s.Figures {
		table = append(table, Own(name))
	}
	return table
}

// KeyOf takes a figure's name in summary.json for its key, where the two differ.
func KeyOf(table []Figure, name string) string {
	if at := slices.IndexFunc(table, func(f Figure) bool { return f.Group == "" && f.field == name }); at >= 0 && name != "" {
		return table[at].Key
	}
	return name
}

// Find reports whether a table has a figure.
func Find(table []Figure, key string) (Figure, bool) {
	at := slices.IndexFunc(table, func(f Figure) bool { return f.Key == key })
	if at < 0 {
		return Figure{}, false
	}
	return table[at], true
}

// Of reads the figure from a summary, by its key in the JSON, so that the two cannot disagree.
// It gives nil if the run has none.
func (f Figure) Of(s *results.Summary) *float64 {
	if f.Group == "" {
		return f.read(reflect.ValueOf(*s))
	}
	at := slices.IndexFunc(s.Groups, func(g results.Group) bool { return g.Group == f.Group })
	if at < 0 {
		return nil
	}
	return f.read(reflect.ValueOf(s.Groups[at]))
}

// OfExecution is the same for a figure of `exec`.
func (f Figure) OfExecution(e *results.Execution) *float64 {
	if !f.IsOwn() {
		return f.read(reflect.ValueOf(*e))
	}
	if value, reported := e.Figures[OwnName(f.Key)]; reported {
		return &value
	}
	return nil
}

// OfAllocator is the same for a comparison. One from before it had a table of figures has only a few.
func (f Figure) OfAllocator(c *results.Comparison, name string) *results.Estimate {
	if e, found := c.Figures[name][f.Key]; found {
		return &e
	}
	fields := reflect.ValueOf(c.Allocators[name])
	if at := slices.IndexFunc(c.Groups, func(g results.ComparedGroup) bool { return g.Group == f.Group }); at >= 0 {
		fields = reflect.ValueOf(c.Groups[at].Allocators[name])
	}
	if field := reflect.Indirect(fieldByJSON(fields, cmp.Or(f.field, f.Key))); field.IsValid() {
		return new(field.Interface().(results.Estimate))
	}
	return nil
}

func (f Figure) read(value reflect.Value) *float64 {
	for name := range strings.SplitSeq(cmp.Or(f.field, f.Key), ".") {
		value = reflect.Indirect(fieldByJSON(value, name))
		if !value.IsValid() {
			return nil
		}
	}
	return new(value.Convert(reflect.TypeFor[float64]()).Float())
}

func fieldByJSON(document reflect.Value, name string) reflect.Value {
	for field, value := range document.Fields() {
		if field.Tag.Get("json") == name {
			return value
		}
	}
	return reflect.Value{}
}

// In lists the figures of a table that reach at least so far, in its order.
func In(table []Figure, reach Reach) []Figure {
	return slices.DeleteFunc(slices.Clone(table), func(f Figure) bool { return f.Reach < reach })
}

// HeadlinesFirst puts figures in the order in which people read them.
func HeadlinesFirst(figures []Figure) []Figure {
	place := func(f Figure) int {
		if f.IsOwn() {
			return 0
		}
		return cmp.Or(f.Headline, len(All))
	}
	return slices.SortedStableFunc(slices.Values(figures), func(a, b Figure) int { return place(a) - place(b) })
}
