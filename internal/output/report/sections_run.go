package report

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// runSections tells a run: first what happened and why, then its groups, links and money.
// The story is nil for a result that has neither one nor frames.csv.
func runSections(r *results.Summary, plots *results.Plots, story *history.Story) []*Section {
	top := &Section{Sheet: headline(r)}
	happened, why := newSection("What happened"), newSection("Why blocks were lost")
	devices, replay := newSection("Devices"), newSection("Replay")
	if story != nil {
		happened.Lead, devices.Tables = eventEffects(story), []Table{deviceTable(story)}
		devices.Sortable = true
		if r.DeliveryRatio < 1 {
			happened.charts = []*chart{deliveryOverTime(story, r), stallMap(story)}
		} else {
			happened.Lead = append(happened.Lead, "Every device decoded every block in time.")
		}
		replay.Replay = newReplay(story)
	}
	happened.charts = append(happened.charts, cellChart(plots.CellLoad))
	if r.DeliveryRatio < 1 && r.DeviceFrames > 0 {
		why.Tables = []Table{causeTable(r)}
	}
	groups, links, money := newSection("Groups and clusters"), newSection("Links"), newSection("Deficits and money")
	groups.Tables = slices.Concat(groupTable(r), behaviourTable(r), sizeTable(r))
	if unsettled(r.Settled) && (len(r.Groups) > 1 || len(r.Behaviours) > 1) {
		groups.noteUnsettled("costs and payments", "")
	}
	links.Tables = []Table{linkTable(r)}
	if plots.Timeline != nil && r.D2DSent > 0 {
		links.charts = []*chart{timeline(plots.Timeline)}
	}
	money.moneyFacts(r)
	if unsettled(r.Settled) {
		money.Lead = []string{strings.TrimSpace("These figures have not settled: they still depend on how the run began. " + r.ToSettle)}
	}
	money.charts = modelCharts(plots)
	return []*Section{top, happened, why, devices, replay, groups, links, money}
}

func causeTable(r *results.Summary) Table {
	t := Table{
		"Each lost block has one cause:", [][]string{{"cause", "blocks", "share of all", "a device lost its block because"}},
	}
	for i, cause := range r.Losses.ByCause() {
		if *cause.Share > 0 {
			t.Rows = append(t.Rows, []string{
				cause.Label, fixed(*cause.Share*float64(r.DeviceFrames), 0), percent(*cause.Share), causes[i+1].why,
			})
		}
	}
	return t
}

func deviceTable(s *history.Story) Table {
	t := Table{
		either(len(s.Devices) < s.Crowd,
			fmt.Sprintf("The worst %d of %d devices; devices.csv has them all.",
				len(s.Devices), s.Crowd), "The worst come first.") +
			either(slices.ContainsFunc(s.Devices, func(d history.Device) bool {
				return d.Blocks < history.ShortestJudgedStay && int(d.Blocks) <= int(s.Last-s.First)
			}),
				" Those that stayed under 20 frames come last.", ""),
		[][]string{{
			"device", "name in the trace", "group", "behaviour", "frames", "delivery", "blocks lost", "stalls",
			"longest stall (s)", "which starts in frame", "main cause",
		}},
	}
	cheats := slices.ContainsFunc(s.Devices, func(d history.Device) bool { return d.Behaviour != "honest" })
	for _, d := range s.Devices {
		t.Rows = append(t.Rows, []string{
			fmt.Sprint(d.Number), d.Name, d.Group, either(cheats, d.Behaviour, ""), fmt.Sprint(d.Blocks),
			percent(d.Delivery()), fmt.Sprint(d.Lost), fmt.Sprint(d.Stalls),
			fmt.Sprint((time.Duration(d.Longest) * s.Frame).Seconds()),
			either(d.Lost > 0, fmt.Sprint(d.LongestFrom), ""), causeOf(d.Cause).label,
		})
	}
	return t.withoutZeros(1)
}

func linkTable(r *results.Summary) Table {
	f := &r.Fidelity
	return Table{"What the links carried, in chunks:", [][]string{
		{"link", "sent", "lost at random", "late", "sent into an outage", "slots lost to collisions"},
		{"B2D", fmt.Sprint(r.B2DSent), percent(f.B2DLoss), fmt.Sprint(f.B2DLate), fmt.Sprint(f.B2DCutOff), ""},
		{"D2D", fmt.Sprint(r.D2DSent), percent(f.D2DLoss), "", "", fmt.Sprint(r.Collisions)},
	}}.withoutZeros(2)
}

// replay is what page.js reads.
type replay struct {
	Chunks int                   `json:"chunks"`
	Scenes []history.ReplayFrame `json:"scenes"`
	Causes []string              `json:"causes"`
	// Events are by frame.
	Events map[wire.Block]string `json:"events"`
}

func newReplay(s *history.Story) *replay {
	if len(s.Replay) == 0 {
		return nil
	}
	r := &replay{Chunks: s.Chunks, Scenes: s.Replay, Events: map[wire.Block]string{}}
	for _, cause := range causes {
		r.Causes = append(r.Causes, cause.label)
	}
	for _, stretch := range s.Stretches[1:] {
		r.Events[stretch.First] = strings.Join(stretch.Events, ", and ")
	}
	return r
}
