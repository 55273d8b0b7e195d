package folder

import (
	"regexp"
	"slices"
	"strings"
)

// File is a file of a result, or a folder in it.
type File struct {
	// Name ends in a slash for a folder.
	Name string
	// Holds is the text of a report's link to the file. It is empty for a file that is only for programs, which gets no
	// link.
	Holds string
	// within matches the files in a folder.
	within *regexp.Regexp
	// ofSweep marks a file that only a sweep writes. In any other result, a file of that name is a user's own.
	ofSweep bool
}

// Files lists everything that commands write, in the order of a report's links.
var Files []File

// The table of a result's files. A name that is not here is taken for a user's own, and is never removed.
var (
	Summary     = file("summary.json", "the figures")
	Frames      = file("frames.csv", "each device in each frame")
	Devices     = file("devices.csv", "each device")
	Ledger      = file("ledger.csv", "costs and transfers of each life")
	Deficits    = file("deficits.csv", "the distribution of deficits")
	Capture     = file("capture.pcapng", "the packets, for Wireshark")
	Points      = sweepFile("points.csv", "each point")
	Runs        = sweepFile("sweep.csv", "each run")
	Grid        = sweepFile("sweep.json", "")
	Comparison  = file("compare.csv", "each allocator")
	Baselines   = file("baselines.csv", "each scheme")
	Equilibrium = file("equilibrium.csv", "the equilibrium")
	Values      = file("values.csv", "the value functions")
	Convergence = file("convergence.csv", "the solver's steps")
	Transfers   = file("transfers.csv", "the distribution of transfers")
	Logs        = subfolder("logs", `(server|device-\d+)\.log`, "the commands' output")
	Hosts       = subfolder("hosts", `(?s)(server|device-\d+)(/.+)?`, "what the commands left in their folders")
	Parts       = subfolder("parts", `[0-9a-f]{32}\.json`, "")
	Scenario    = file("scenario.yaml", "every setting")
	PlotData    = file("plots.json", "")
	History     = file("story.json", "")
	Report      = file("report.html", "")
	JUnit       = file("junit.xml", "")
	Playout     = subfolder("playout", `device-\d+`, "the stream as each device decoded it")
	Written     = subfolder("written", `(?s).+`, "the files that were written on the virtual clock")
	Traces      = subfolder("traces", `[0-9a-f]{8}-[^/]*`, "")
	Plots       = subfolder("plots", `[^/]+\.(svg|pdf|png)`, "")
)

func file(name, holds string) string {
	Files = append(Files, File{Name: name, Holds: holds})
	return name
}

func sweepFile(name, holds string) string {
	Files = append(Files, File{Name: name, Holds: holds, ofSweep: true})
	return name
}

func subfolder(name, within, holds string) string {
	Files = append(Files, File{Name: name + "/", Holds: holds, within: regexp.MustCompile("^(" + within + ")$")})
	return name
}

var plotNames = map[string]bool{}

// Plot adds a plot's name to the table, so that its files are told from pictures that a
// user keeps beside them. Call it where a package's variables are declared.
func Plot(name string) string {
	plotNames[name] = true
	return name
}

var unfinishedDir = regexp.MustCompile(`^unfinished-\d+(/|$)`)

// isResultFile reports whether a path in a result folder is one that a command other than sweep writes.
func isResultFile(path string) bool {
	name, inner, nested := strings.Cut(unfinishedDir.ReplaceAllString(path, ""), "/")
	row := slices.IndexFunc(Files, func(f File) bool { return !f.ofSweep && strings.TrimSuffix(f.Name, "/") == name })
	switch {
	case row < 0 || !nested:
		return row >= 0 || name == ""
	case Files[row].within == nil || !Files[row].within.MatchString(inner):
		return false
	}
	return name != Plots || plotNames[inner[:strings.LastIndex(inner, ".")]]
}
