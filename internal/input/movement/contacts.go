package movement

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// addContact reads the two people of a row, and adds their contact. A scanner's log has a negative id where it saw nobody
// of the study. Such a row only shows that the other person was there.
func (b *builder) addContact(table *textfile.Table, row textfile.Row, l layout, from, until Tick) error {
	var people []int32
	for _, column := range []int{l.id, l.otherID} {
		id, err := idOf(table, row, column)
		if err != nil {
			return err
		}
		if isFraction(id) || table.Header == nil && len(row.Cells) != len(table.First.Cells) {
			return row.Errorf("a contact is a time and two ids; for positions, give time, id, x and y")
		}
		if number, err := strconv.ParseFloat(id, 64); err != nil || number >= 0 || math.IsNaN(number) {
			people = append(people, b.person(id, from))
			b.person(id, max(until-1, from))
		}
	}
	if len(people) == 2 {
		b.Contacts = append(b.Contacts, Contact{people[0], people[1], from, until})
	}
	return nil
}

// readIntervals reads contacts that have a start, and an end or a duration.
func (b *builder) readIntervals(table *textfile.Table, l layout) error {
	b.Form = "contacts with a start and an end"
	if err := b.setClock(table, l.time, l.end); err != nil {
		return err
	}
	lasting := false
	for row := range table.Rows() {
		from, until, err := b.intervalOf(table, row, l)
		if err != nil {
			return err
		}
		if until < from {
			return row.Errorf("this contact ends before it starts; mend the row, or call the column `duration` if it is one")
		}
		if err := b.addContact(table, row, l, from, until); err != nil {
			return err
		}
		lasting = lasting || until > from
	}
	if !lasting {
		return errors.New("every contact ends as it starts; for sightings, keep one time for each, under the header `time,id1,id2`")
	}
	return nil
}

func (b *builder) intervalOf(table *textfile.Table, row textfile.Row, l layout) (from, until Tick, err error) {
	if from, err = b.timeOf(table, row, l.time); err != nil {
		return 0, 0, err
	}
	if l.end != absent {
		until, err = b.timeOf(table, row, l.end)
		return from, until, err
	}
	if span, inDays := b.clock.Span(row, l.duration); inDays && unitOf(table.Header[l.duration]) == 0 {
		return from, from + Tick(span.Microseconds()), nil
	}
	length, err := table.Number(row, l.duration)
	if err != nil {
		return 0, 0, err
	}
	// A duration may have another unit than the time beside it.
	if own := unitOf(table.Header[l.duration]); own > 0 {
		length *= float64(own) / float64(cmp.Or(b.Unit, time.Second))
	}
	until, err = ticksOf(row, float64(from)/TicksPerUnit+length)
	return from, until, err
}

// readSightings reads rows of a time and two ids, as SocioPatterns has them. Each row is a contact during the scan
// interval that ends at that time.
func (b *builder) readSightings(table *textfile.Table, l layout) error {
	if err := b.setClock(table, l.time); err != nil {
		return err
	}
	for row := range table.Rows() {
		at, err := b.timeOf(table, row, l.time)
		if err != nil {
			return err
		}
		if err := b.addContact(table, row, l, at, at); err != nil {
			return err
		}
	}
	step, err := usualStep(b.Contacts)
	if err != nil {
		return err
	}
	for i := range b.Contacts {
		b.Contacts[i].From -= step
	}
	for n := range b.People {
		b.People[n].First -= step
		b.People[n].Last--
	}
	b.Form = fmt.Sprintf("SocioPatterns contacts in steps of %g", float64(step)/TicksPerUnit)
	return nil
}

// usualStep estimates the scan interval. Two people who stay together are seen once in each interval, so it is the
// commonest gap between the sightings of a pair. A few rows off that grid change nothing.
func usualStep(sightings []Contact) (Tick, error) {
	const socioPatterns, fewestGaps, finestStep = 20 * TicksPerUnit, 3, TicksPerUnit / 100
	gaps := gapsWithin(sightings, func(c Contact) [2]int32 { return [2]int32{min(c.A, c.B), max(c.A, c.B)} })
	if len(gaps) < fewestGaps {
		gaps = append(gaps, gapsWithin(sightings, func(Contact) [2]int32 { return [2]int32{} })...)
	}
	shareThat := func(holds func(gap Tick) bool) float64 {
		others := slices.DeleteFunc(slices.Clone(gaps), holds)
		return 1 - float64(len(others))/float64(max(len(gaps), 1))
	}
	mostlyMultiplesOf := func(step Tick) bool { return shareThat(func(gap Tick) bool { return gap%step == 0 }) >= 0.6 }
	usual, times := commonest(gaps)
	// A scanner's clock has jitter, so gaps within a tenth of the usual one count as equal to it.
	mostlyNear := shareThat(func(gap Tick) bool { return max(gap-usual, usual-gap) <= usual/10 }) >= 0.5
	switch {
	case times >= fewestGaps && (mostlyMultiplesOf(usual) || mostlyNear):
		return usual, nil
	case mostlyMultiplesOf(socioPatterns):
		return socioPatterns, nil
	}
	step := Tick(socioPatterns)
	for _, gap := range gaps {
		for gap != 0 {
			step, gap = gap, step%gap
		}
	}
	if step < finestStep {
		return 0, errors.New("its times have no usual step, so it is not clear how long a contact lasts; give each its end, under the header `id1,id2,start,end`")
	}
	return step, nil
}

// gapsWithin lists the times that pass from each sighting to the next with the same key.
func gapsWithin(sightings []Contact, key func(Contact) [2]int32) (gaps []Tick) {
	last := map[[2]int32]Tick{}
	for _, c := range slices.SortedFunc(slices.Values(sightings),
		func(c, d Contact) int { return cmp.Compare(c.Until, d.Until) }) {
		if before, seen := last[key(c)]; seen && c.Until > before {
			gaps = append(gaps, c.Until-before)
		}
		last[key(c)] = c.Until
	}
	return gaps
}

// commonest gives the most frequent gap and its count. Of equally frequent gaps it gives the shortest.
func commonest(gaps []Tick) (gap Tick, times int) {
	counts := map[Tick]int{}
	for _, g := range gaps {
		counts[g]++
		if counts[g] > times || counts[g] == times && g < gap {
			gap, times = g, counts[g]
		}
	}
	return gap, times
}
