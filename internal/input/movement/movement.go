// Package movement reads where people were, or whom they were with: ns-2 and BonnMotion
// movement files, tables of positions, and lists of contacts.
package movement

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// The limits of a trace. docs/crowds.md states them.
const (
	MaxBytes  = 256 << 20
	maxPeople = 1_000_000
	maxMetres = 1e9
)

// Tick is a millionth of the trace's unit of time. Ticks count from the start of the trace.
type Tick int64

// TicksPerUnit turns a time in the file into ticks.
const TicksPerUnit = 1e6

// Trace is a recorded crowd.
type Trace struct {
	// Form says what kind of file it was read from.
	Form string
	// People are in the order of their first lines.
	People []Person
	// Contacts are in the order of their starts. A trace has these or positions.
	Contacts []Contact
	End      Tick
	// Pace is the speed, in metres for each unit of time, at or below which half of the distance is covered.
	// Standing still does not lower it.
	Pace float64
	// InSeconds is set if the form fixes the unit of time, and StayOn if people remain after their last record.
	InSeconds, StayOn bool
	// Unit is the unit of the trace's times if its header names one, and otherwise 0.
	Unit time.Duration
	// Guessed means that the file has no header, so the meaning of its columns was inferred.
	Guessed bool
	// OutlierLine is the line of a position so far from the others that it makes up most of the total distance, or 0.
	OutlierLine int
}

// Person is one name in a trace, with the times of its first and last records.
type Person struct {
	ID          string
	First, Last Tick
	// Path is followed in straight lines, at even speeds.
	Path []Waypoint
}

// Position is in metres.
type Position struct{ X, Y float64 }

// Waypoint is a position at a time.
type Waypoint struct {
	At Tick
	Position
}

// Contact is two people within reach of each other, from one time until just before another.
type Contact struct {
	A, B        int32
	From, Until Tick
}

// Products are wrapped in float64(), as package portable explains.

// Distance is the straight line to another position.
func (p Position) Distance(to Position) float64 {
	x, y := p.X-to.X, p.Y-to.Y
	return math.Sqrt(float64(x*x) + float64(y*y))
}

// At is where the person is at a time.
func (p *Person) At(t Tick) Position {
	next := sort.Search(len(p.Path), func(i int) bool { return p.Path[i].At > t })
	if next == 0 || next == len(p.Path) {
		return p.Path[max(next-1, 0)].Position
	}
	from, to := p.Path[next-1], p.Path[next]
	share := float64(t-from.At) / float64(to.At-from.At)
	return Position{from.X + float64(share*(to.X-from.X)), from.Y + float64(share*(to.Y-from.Y))}
}

// HasPositions is false for a trace of contacts.
func (t *Trace) HasPositions() bool { return len(t.People[0].Path) > 0 }

// Lookalikes finds two ids that differ only in their case or their marks, and so are probably one person's.
func (t *Trace) Lookalikes() (one, other string, found bool) {
	byLetters := map[string]string{}
	for _, p := range t.People {
		letters := strings.ToLower(norm.NFKC.String(strings.TrimRight(p.ID, ".,;")))
		if earlier, seen := byLetters[letters]; seen {
			return earlier, p.ID, true
		}
		byLetters[letters] = p.ID
	}
	return "", "", false
}

// Speed is the mean over all people, in metres for each unit of time.
func (t *Trace) Speed() float64 {
	var metres, ticks float64
	for _, p := range t.People {
		for i := 1; i < len(p.Path); i++ {
			metres += p.Path[i].Distance(p.Path[i-1].Position)
		}
		ticks += float64(p.Last - p.First)
	}
	return metres / max(ticks, 1) * TicksPerUnit
}

func (t *Trace) pace() float64 {
	type leg struct{ metres, speed float64 }
	var legs []leg
	all := 0.0
	for _, p := range t.People {
		for i := 1; i < len(p.Path); i++ {
			metres, ticks := p.Path[i].Distance(p.Path[i-1].Position), p.Path[i].At-p.Path[i-1].At
			if metres > 0 && ticks > 0 {
				legs = append(legs, leg{metres, metres / float64(ticks) * TicksPerUnit})
				all += metres
			}
		}
	}
	slices.SortFunc(legs, func(a, b leg) int { return cmp.Compare(a.speed, b.speed) })
	covered := 0.0
	for _, l := range legs {
		covered += l.metres
		if covered >= all/2 {
			return l.speed
		}
	}
	return 0
}

var ns2Line = regexp.MustCompile(`(?i)\$node_\(\d`)

// Read recognises a trace by its content.
func Read(raw []byte) (*Trace, error) {
	text, err := textfile.Decode(raw, MaxBytes)
	if err != nil {
		return nil, err
	}
	b := newBuilder()
	if ns2Line.MatchString(text[:min(len(text), 1<<16)]) {
		err = b.readNS2(text)
	} else {
		err = b.readTable(text)
	}
	switch {
	case err != nil:
		return nil, err
	case len(b.People) == 0:
		return nil, errors.New("it names nobody")
	case len(b.People) > maxPeople:
		return nil, fmt.Errorf("it names %d people, past the limit of %d; cut out a part", len(b.People), maxPeople)
	}
	return b.finish(), nil
}

// builder holds a trace whose times are still the file's own.
type builder struct {
	Trace
	index map[string]int32
	// clock is nil in a form that has no dates.
	clock *textfile.Clock
}

func newBuilder() *builder { return &builder{index: map[string]int32{}} }

// person gives the index of the person with an id, who is added if new, and widens their stay to include a time.
func (b *builder) person(id string, at Tick) int32 {
	n, known := b.index[id]
	if !known {
		name := canonicalID(id)
		n, known = b.index[name]
		if !known {
			// The name is copied, since a substring would keep the whole file in memory.
			n, b.People = int32(len(b.People)), append(b.People, Person{ID: string([]byte(name)), First: at, Last: at})
		}
		b.index[id], b.index[name] = n, n
	}
	p := &b.People[n]
	p.First, p.Last = min(p.First, at), max(p.Last, at)
	return n
}

// canonicalID spells a whole number without decimals, since some programs write the id 1 as 1.0.
func canonicalID(id string) string {
	number, err := strconv.ParseFloat(id, 64)
	if err != nil || number != math.Trunc(number) || math.Abs(number) >= 1e15 {
		return id
	}
	return strconv.FormatInt(int64(number), 10)
}

func ticksOf(row textfile.Row, time float64) (Tick, error) {
	if math.Abs(time) > 4e12 {
		return 0, row.Errorf("the time %g is too large; count from the start of the recording", time)
	}
	return Tick(math.Round(time * TicksPerUnit)), nil
}

// check refuses the position that a row gives if it is absurdly far away, or is not a number.
func (p Position) check(row textfile.Row) error {
	if !(max(math.Abs(p.X), math.Abs(p.Y)) <= maxMetres) {
		return row.Errorf("the position is over a million kilometres away; give it in metres")
	}
	return nil
}

// finish shifts all times so that the trace starts at 0, and sorts the contacts.
func (b *builder) finish() *Trace {
	start := slices.MinFunc(b.People, func(p, q Person) int { return cmp.Compare(p.First, q.First) }).First
	for n := range b.People {
		p := &b.People[n]
		p.First, p.Last = p.First-start, p.Last-start
		for i := range p.Path {
			p.Path[i].At -= start
		}
		b.End = max(b.End, p.Last)
	}
	for i := range b.Contacts {
		b.Contacts[i].From -= start
		b.Contacts[i].Until -= start
	}
	slices.SortStableFunc(b.Contacts, func(c, d Contact) int { return cmp.Compare(c.From, d.From) })
	b.Pace = b.pace()
	return new(b.Trace)
}
