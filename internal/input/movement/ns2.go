package movement

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// ns2Command is one statement about a node. It moves the node towards a position at a speed or, if axis is set, sets
// that coordinate at once.
type ns2Command struct {
	at    Tick
	to    Position
	speed float64
	axis  string
}

type ns2Node struct {
	id    string
	line  int
	start Position
	// hasX and hasY tell which coordinates of start the file has given.
	hasX, hasY bool
	commands   []ns2Command
	// timedBefore counts the file's timed statements above the node's first line, if that line places it. It is 0
	// otherwise.
	timedBefore int
}

// readNS2 takes the statements
//
//	$node_(1) set X_ 5.2
//	$ns_ at 3.0 "$node_(1) setdest 5.2 -4.8 1.3"
//	$ns_ at 9.0 "$node_(1) set X_ 0"
//
// As in ns-2, time starts at 0, and an untimed position holds from then, wherever it stands. But SUMO, which
// writes in the order of time, places a node where it enters. So in such a file, a node placed in mid-file
// arrives then.
func (b *builder) readNS2(text string) error {
	b.Form, b.InSeconds, b.StayOn = "ns-2 movement, with every node there from the start", true, true
	nodes, times, err := parseNS2File(text)
	if err != nil {
		return err
	}
	inTimeOrder := slices.IsSorted(times)
	for _, node := range nodes {
		if !node.hasX || !node.hasY {
			return fmt.Errorf("line %d: node %s has no first position; add `$node_(%[2]s) set X_ 0` and the same for Y_",
				node.line, textfile.Clip(node.id))
		}
		var arrival Tick
		if inTimeOrder {
			arrival = node.arrival(times)
		}
		if arrival > 0 {
			b.Form = "ns-2 movement in the order of time, where a node that is placed in mid-file arrives then"
		}
		b.addPath(node.id, node.path(arrival))
	}
	return nil
}

// parseNS2File lists the nodes, and the times of all timed statements in the order of their lines.
func parseNS2File(text string) (nodes []*ns2Node, times []Tick, err error) {
	byID, row := map[string]*ns2Node{}, textfile.Row{}
	for line := range strings.Lines(text) {
		row.Line++
		statement, _, _ := strings.Cut(strings.ToLower(line), "#")
		if !strings.Contains(statement, "$") || strings.Contains(statement, "$god_") {
			continue
		}
		row.Cells = strings.FieldsFunc(statement, func(r rune) bool { return strings.ContainsRune(" \t\n\"“”\\;{}", r) })
		id, o, timed, err := parseNS2(row)
		if err != nil {
			return nil, nil, err
		}
		id = canonicalID(id)
		node := byID[id]
		if node == nil {
			node = &ns2Node{id: id, line: row.Line}
			if !timed {
				node.timedBefore = len(times)
			}
			nodes, byID[id] = append(nodes, node), node
		}
		if timed {
			node.commands, times = append(node.commands, o), append(times, o.at)
		} else {
			node.start = o.jump(node.start)
			node.hasX, node.hasY = node.hasX || o.axis == "x_", node.hasY || o.axis == "y_"
		}
	}
	return nodes, times, nil
}

// arrival is when the node enters, in a file whose times are in order. A node that is placed before all timed
// statements, or after them all, is there from the start.
func (n *ns2Node) arrival(times []Tick) Tick {
	switch {
	case n.timedBefore == 0 || n.timedBefore == len(times):
		return 0
	case len(n.commands) > 0:
		return n.commands[0].at
	}
	return times[n.timedBefore]
}

func parseNS2(row textfile.Row) (id string, o ns2Command, timed bool, err error) {
	words := row.Cells
	number := func(i int) float64 {
		n, failure := strconv.ParseFloat(words[i], 64)
		if failure != nil || math.IsNaN(n) {
			err = cmp.Or(err, row.Errorf("%q is not a number; write decimals with a point", textfile.Clip(words[i])))
		}
		return n
	}
	timed = len(words) > 3 && words[0] == "$ns_" && words[1] == "at"
	if timed {
		at, failure := ticksOf(row, number(2))
		o.at, words, err = at, words[3:], cmp.Or(err, failure)
	}
	id, isNode := strings.CutPrefix(strings.TrimSuffix(words[0], ")"), "$node_(")
	switch {
	case isNode && len(words) == 4 && words[1] == "set" && slices.Contains([]string{"x_", "y_", "z_"}, words[2]):
		o.axis, o.to = words[2], Position{number(3), number(3)}
	case isNode && len(words) == 5 && words[1] == "setdest" && timed:
		o.to, o.speed = Position{number(2), number(3)}, number(4)
	default:
		return "", o, false,
			row.Errorf("this is neither `set X_` nor `setdest`; keep only the movement, or put a # before it")
	}
	if o.speed < 0 || o.at < 0 {
		err = cmp.Or(err, row.Errorf("its speed or its time is negative"))
	}
	return id, o, timed, cmp.Or(err, o.to.check(row))
}

func (o ns2Command) jump(from Position) Position {
	switch o.axis {
	case "x_":
		from.X = o.to.X
	case "y_":
		from.Y = o.to.Y
	}
	return from
}

// path carries out the commands as ns-2 does: a new one interrupts the last, wherever the node has got to.
func (n *ns2Node) path(arrival Tick) []Waypoint {
	slices.SortStableFunc(n.commands, func(a, b ns2Command) int { return cmp.Compare(a.at, b.at) })
	p := Person{Path: []Waypoint{{arrival, n.start}}}
	for _, o := range n.commands {
		here := p.At(o.at)
		if last := len(p.Path) - 1; p.Path[last].At > o.at {
			p.Path = p.Path[:last]
		}
		p.Path = append(p.Path, Waypoint{o.at, here})
		if o.axis != "" {
			p.Path = append(p.Path, Waypoint{o.at, o.jump(here)})
		} else if o.speed > 0 {
			const longestWalk = 1e15
			p.Path = append(p.Path, Waypoint{o.at + Tick(min(here.Distance(o.to)/o.speed*TicksPerUnit, longestWalk)), o.to})
		}
	}
	return p.Path
}
