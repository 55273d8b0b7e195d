package movement

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/textfile"
)

// order is one statement about a node: to head somewhere at a speed, or to jump along an axis.
type order struct {
	at    Tick
	to    Position
	speed float64
	axis  string
}

type ns2Node struct {
	id     string
	line   int
	start  Position
	placed int
	// early means that it is placed before the file's first timed statement, and so is there from the start.
	early  bool
	orders []order
}

// readNS2 takes the statements
//
//	$node_(1) set X_ 5.2
//	$ns_ at 3.0 "$node_(1) setdest 5.2 -4.8 1.3"
//	$ns_ at 9.0 "$node_(1) set X_ 0"
func (b *builder) readNS2(text string) error {
	b.Form, b.InSeconds, b.StayOn = "ns-2 movement", true, true
	var nodes []*ns2Node
	byID, first, row := map[string]*ns2Node{}, Tick(math.MaxInt64), textfile.Row{}
	for line := range strings.Lines(text) {
		statement, _, _ := strings.Cut(strings.ToLower(line), "#")
		row.Line, row.Cells = row.Line+1, strings.FieldsFunc(statement, func(r rune) bool { return strings.ContainsRune(" \t\n\"“”\\;{}", r) })
		if !strings.Contains(statement, "$") || strings.Contains(statement, "$god_") {
			continue
		}
		id, o, timed, err := parseNS2(row)
		if err != nil {
			return err
		}
		node := byID[id]
		if node == nil {
			node = &ns2Node{id: id, line: row.Line, early: first == math.MaxInt64 && !timed}
			nodes, byID[id] = append(nodes, node), node
		}
		if timed {
			node.orders, first = append(node.orders, o), min(first, o.at)
		} else if o.axis != "z_" {
			node.start, node.placed = o.jump(node.start), node.placed|1<<(o.axis[0]-'x')
		}
	}
	if first == math.MaxInt64 {
		first = 0
	}
	for _, node := range nodes {
		if node.placed != 3 {
			return fmt.Errorf("line %d: node %s has no first position; add `$node_(%[2]s) set X_ 0` and the same for Y_", node.line, textfile.Clip(node.id))
		}
		path := node.path(first)
		b.person(node.id, path[0].At)
		b.People[b.person(node.id, path[len(path)-1].At)].Path = path
	}
	return nil
}

func parseNS2(row textfile.Row) (id string, o order, timed bool, err error) {
	words := row.Cells
	number := func(i int) float64 {
		n, failure := strconv.ParseFloat(words[i], 64)
		if failure != nil || math.IsNaN(n) {
			err = cmp.Or(err, row.Errorf("%q is not a number; write decimals with a point", textfile.Clip(words[i])))
		}
		return n
	}
	if timed = len(words) > 3 && words[0] == "$ns_" && words[1] == "at"; timed {
		at, failure := tick(row, number(2))
		o.at, words, err = at, words[3:], cmp.Or(err, failure)
	}
	id, isNode := strings.CutPrefix(strings.TrimSuffix(words[0], ")"), "$node_(")
	switch {
	case isNode && len(words) == 4 && words[1] == "set" && slices.Contains([]string{"x_", "y_", "z_"}, words[2]):
		o.axis, o.to = words[2], Position{number(3), number(3)}
	case isNode && len(words) == 5 && words[1] == "setdest" && timed:
		o.to, o.speed = Position{number(2), number(3)}, number(4)
	default:
		return "", o, false, row.Errorf("this is neither `set X_` nor `setdest`; keep only the movement, or put a # before it")
	}
	if _, failure := position(row, o.to.X, o.to.Y); o.speed < 0 {
		err = cmp.Or(err, row.Errorf("the speed is negative"))
	} else {
		err = cmp.Or(err, failure)
	}
	return id, o, timed, err
}

func (o order) jump(from Position) Position {
	switch o.axis {
	case "x_":
		from.X = o.to.X
	case "y_":
		from.Y = o.to.Y
	}
	return from
}

// path carries the orders out as ns-2 does: a new one breaks off the last wherever the node has got to.
func (n *ns2Node) path(traceStart Tick) []Waypoint {
	slices.SortStableFunc(n.orders, func(a, b order) int { return cmp.Compare(a.at, b.at) })
	p := Person{Path: []Waypoint{{traceStart, n.start}}}
	if !n.early && len(n.orders) > 0 {
		p.Path[0].At = n.orders[0].at
	}
	for _, o := range n.orders {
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
