package report

import (
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/measure/history"
)

// terms explains the labels that are not in the table of figures. A page shows each where it first stands.
var terms = map[string]string{
	"delivery": "The share of its blocks that a device decoded in time.",
	"fidelity": "The run's check of itself: whether packets, settings and each device's own record agree.",
	"money": "Viable means that the B2D traffic saved is worth more than the transfers, " +
		"and that every group meets the target.",
	"cost":                   "What lost blocks cost a viewer, in each frame.",
	"is paid":                "The transfer that a device gets in each frame, in units of cost.",
	"net cost":               "Its cost and entry fees, less what it is paid.",
	"value error":            "How much higher the viewers' cost of lost blocks is than under the first allocator.",
	"size":                   "How many devices a cluster has. A cluster is those that hear one another.",
	"B2D sent":               "Chunks that the base station sent to a device in a frame, on average.",
	"B2D received":           "Those of them that reached it in time.",
	"broadcast":              "Chunks that a device sent to its cluster. A chunk is one coded piece of a block.",
	"per block that arrives": "Chunks that the base station sent for each block that a device decoded.",
	"gain over alone":        "The share of those chunks that a scheme saves, against no sharing and no resending.",
	"viewers":                "How many such devices the cell can serve at once.",
	"seeds":                  "How many times it was run, each with other random draws.",
}

// cause names a way to lose a block, and says why it was lost.
type cause struct{ label, why string }

// causeOf takes a number from a file.
func causeOf(c history.Cause) cause { return causes[c%history.Causes] }

var causes = [history.Causes]cause{
	history.Unknown:     {"", "this result does not record why"},
	history.Unavoidable: {"unavoidable", "its cluster had too few chunks or slots for everyone, however they were shared"},
	history.WrongDevice: {
		"wrong device", "someone had to give up a block for the others, but it should have been another device",
	},
	history.Needless: {
		"needless", "chunks that it needed were never broadcast, although nobody had to lose this block",
	},
	history.Collided:    {"collided", "broadcasts that it needed started together and destroyed each other"},
	history.D2DLoss:     {"D2D loss", "broadcasts that it needed did not reach it"},
	history.ShortOfRank: {"short of rank", "it had enough chunks, but some carried nothing new"},
	history.Killed:      {"killed", "churn.events killed it"},
	history.CellFull:    {"cell full", "the base station had no room for chunks that would have been enough"},
}

func explain(label string) string {
	for _, cause := range causes[1:] {
		if cause.label == label {
			return "A device lost its block because " + cause.why + "."
		}
	}
	label = strings.TrimSuffix(label, star)
	for _, f := range slices.Concat(figure.All, figure.OfPrograms) {
		if f.Label == label {
			return f.Meaning
		}
	}
	return terms[label]
}

// keyWords puts the scenario keys that are most often varied into words.
var keyWords = map[string]string{
	"b2d.loss": "B2D loss", "b2d.send": "B2D chunks per device and frame", "b2d.delay": "B2D delay",
	"b2d.jitter": "B2D jitter", "b2d.rate": "B2D rate",
	"b2d.burst": "mean burst of B2D losses", "d2d.loss": "D2D loss", "d2d.slots": "slots per frame",
	"d2d.allocator": "allocator", "d2d.range": "D2D range",
	"d2d.collision_window": "collision window", "devices": "devices per cluster",
	"churn.stay": "chance to stay another frame", "churn.arrivals": "arrivals",
	"qoe.target": "target", "stream.chunks": "chunks per block", "stream.rate": "stream rate",
	"mechanism.rule": "payment rule", "stream.code": "code", "b2d.cell": "rate of the cell",
}

// unitWords writes units as a paper would.
var unitWords = map[string]string{
	"kbit": "kbit/s", "mbit": "Mbit/s", "gbit": "Gbit/s", "bit": "bit/s", "us": "µs", "μs": "µs", "dbm": "dBm",
	"/s": "per second", "/min": "per minute", "/h": "per hour",
}
