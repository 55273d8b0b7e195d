package movement

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// layout says which column of a table holds what. A column that the table lacks is absent.
type layout struct {
	// time is that of a position or a sighting, or the start of an interval.
	time, end, duration int
	id, otherID         int
	x, y                int
}

const absent = -1

var (
	timeColumn     = regexp.MustCompile(`^(t$|t[ _(\[]|ts$|time|frame|sec|date|unix|epoch)|[ _]time(stamp)?$`)
	startColumn    = regexp.MustCompile(`(^|[ _.])(t?start|t?begin|onset)|^(t0|t1|from|first|up|t[ _]from|time[ _](from|up))($|[ _(\[]+(m?s|sec|time))`)
	endColumn      = regexp.MustCompile(`(^|[ _.])(t?end|t?stop|until|terminus|finish)|^(t1|t2|to|last|down|t[ _]to|time[ _](to|down))($|[ _(\[]+(m?s|sec|time))`)
	durationColumn = regexp.MustCompile(`(^|[ _])dur(ation)?($|[ _(\[])`)
	idColumn       = regexp.MustCompile(`^(ped(estrian)?|person|agent|node|user|track|device|name|vehicle)s?[ _.]?(id|name|number|num|no|nr|index|idx|mac|hash)?$|(^|[ _])id$`)
	// looseIDColumn is accepted as an id only beside x or y. Elsewhere such a name could be a coordinate, as
	// person_east is.
	looseIDColumn   = regexp.MustCompile(`^(ped|person|agent|node|user|track|device|name|vehicle)`)
	exactTimeColumn = regexp.MustCompile(`^(t|ts|time|timestamp|frame)$`)
	xColumn         = regexp.MustCompile(`^(pos(ition)?[ _]?)?x($|[ _(\[])`)
	yColumn         = regexp.MustCompile(`^(pos(ition)?[ _]?)?y($|[ _(\[])`)
	placeColumn     = regexp.MustCompile(`^.?[xy]\d?$|east|north|pos|coord|dist|loc|place|room|cell|^(lat|lon|row|col)`)
	degreeColumn    = regexp.MustCompile(`^(lat(itude)?|lon(g|gitude)?|lng)($|[^a-z])`)
	// pairedID takes apart a name such as id1, node_a or user_id_2.
	pairedID = regexp.MustCompile(`^((?:(?:ped|person|agent|node|user|device|name|tag|badge|host|ind|indiv|individual|participant|student|mac|[pnuv])[ _.]?)?(?:id)?)[ _.]?([12abij])(?:[ _.]?id)?$`)
	// roleID takes apart a name such as source or src_id.
	roleID   = regexp.MustCompile(`^(?:(?:id|node)[ _.])?([a-z]+?)(?:[ _.]?(?:id|node))?$`)
	timeUnit = regexp.MustCompile(`[ _(\[](ms|msec|millis|milliseconds|us|µs|microseconds|min|minutes|h|hours)[)\]]?$`)
)

// partners maps the ending or role that names one person of a contact to those that can name the other.
var partners = map[string][]string{
	"1": {"2"}, "a": {"b"}, "i": {"j"}, "u": {"v"},
	"source": {"target", "destination"}, "src": {"dst", "dest", "tgt"},
	"from": {"to"}, "sender": {"receiver", "recipient"},
	"tail": {"head"}, "ego": {"alter"}, "observer": {"observed"}, "scanner": {"scanned"},
}

// layoutOf reads a header, as far as it is understood.
func layoutOf(header []string) layout {
	names := slices.Clone(header)
	// take finds a column, and blanks its name so that later searches skip it.
	take := func(name *regexp.Regexp) int {
		at := slices.IndexFunc(names, name.MatchString)
		if at >= 0 {
			names[at] = ""
		}
		return at
	}
	l := layout{x: take(xColumn), y: take(yColumn), end: absent, duration: absent}
	first, second := pairOfIDs(names)
	if first != absent {
		names[first], names[second] = "", ""
	}
	l.id, l.otherID = take(idColumn), absent
	placed := l.x != absent || l.y != absent
	if placed && l.id == absent {
		l.id = take(looseIDColumn)
	}
	switch {
	case placed && (l.id != absent || first == absent):
		// Beside a position and its id, a pair such as u and v means something else.
		l.time = take(timeColumn)
		return l
	case first != absent && (l.id == absent || len(header[first]) > 1):
		l.id, l.otherID = first, second
	case first == absent && l.id != absent:
		l.otherID = take(partnerColumn)
	}
	l.time, l.end, l.duration = take(startColumn), take(endColumn), take(durationColumn)
	if l.time == absent {
		l.time = take(timeColumn)
	}
	// With two more columns that could be a position, two ids need not be two people.
	left := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
	if first == absent && l.otherID == absent && (len(left) <= 2 || l.hasIntervals()) {
		l.otherID = take(idColumn)
	}
	if len(names) == 3 && l.time > 0 && l.otherID == absent && !l.hasIntervals() && !slices.ContainsFunc(header, placeColumn.MatchString) {
		// Before a time, two columns that are no place can only be the two people.
		l.id, l.otherID = 0, 3-l.time
	}
	return l
}

// partnerColumn is the second person of a contact, beside an [idColumn].
var partnerColumn = regexp.MustCompile(`^(peer|contact|other|partner|neighbou?r|seen)([ _]?(id|user|node|device|person|name|mac))*$`)

func isKnownName(name string) bool {
	return slices.ContainsFunc([]*regexp.Regexp{idColumn, xColumn, yColumn, exactTimeColumn},
		func(column *regexp.Regexp) bool { return column.MatchString(name) })
}

// pairOfIDs finds two columns whose names go together, as id1 and id2 do, or source and target.
func pairOfIDs(names []string) (first, second int) {
	for _, pattern := range []*regexp.Regexp{pairedID, roleID} {
		// Each name becomes a stem, and the part that tells the two apart.
		stems, parts := make([]string, len(names)), make([]string, len(names))
		for i, name := range names {
			if found := pattern.FindStringSubmatch(name); found != nil {
				stems[i], parts[i] = strings.Join(found[1:len(found)-1], ""), found[len(found)-1]
			}
		}
		for i := range names {
			for j := 0; partners[parts[i]] != nil && j < len(names); j++ {
				if stems[i] == stems[j] && slices.Contains(partners[parts[i]], parts[j]) {
					return i, j
				}
			}
		}
	}
	return absent, absent
}

func (l layout) hasPositions() bool {
	return !slices.Contains([]int{l.time, l.id, l.x, l.y}, absent) && l.otherID == absent
}

func (l layout) hasContacts() bool { return !slices.Contains([]int{l.time, l.id, l.otherID}, absent) }

func (l layout) hasIntervals() bool { return l.end != absent || l.duration != absent }

func isHeader(cells []string) bool {
	const mostColumns = 200
	if len(cells) > mostColumns {
		return false
	}
	l := layoutOf(cells)
	return l.hasPositions() || l.hasContacts()
}

// unitOf is the unit of time that a column's name ends in. It is 0 for seconds, and for a name without a unit.
func unitOf(name string) time.Duration {
	if found := timeUnit.FindStringSubmatch(name); found != nil {
		return textfile.TimeUnit(found[1])
	}
	return 0
}
