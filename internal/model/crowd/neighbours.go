package crowd

import (
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// grid finds neighbours by position. Its cells are one range wide, so only nine can hold any.
type grid struct {
	*blueprint.Movement
	cells map[[2]int64][]*Member
}

func (g *grid) cellOf(m *Member) [2]int64 {
	return [2]int64{int64(math.Floor(m.Position.X / g.Range)), int64(math.Floor(m.Position.Y / g.Range))}
}

func (g *grid) advance(at movement.Tick, members []*Member) {
	for cell, held := range g.cells {
		g.cells[cell] = held[:0]
		if len(held) == 0 {
			delete(g.cells, cell)
		}
	}
	for _, m := range members {
		m.Position = g.Trace.People[m.Person].At(at)
		cell := g.cellOf(m)
		g.cells[cell] = append(g.cells[cell], m)
	}
}

func (g *grid) neighbours(m, n *Member) bool { return m.Position.Distance(n.Position) <= g.Range }

func (g *grid) near(m *Member, visit func(*Member)) {
	middle := g.cellOf(m)
	for i := range int64(9) {
		for _, n := range g.cells[[2]int64{middle[0] + i/3 - 1, middle[1] + i%3 - 1}] {
			visit(n)
		}
	}
}

// contacts finds neighbours in a list of contacts.
type contacts struct {
	trace *movement.Trace
	// next indexes the first contact still to begin, and current holds those going on.
	next    int
	current []movement.Contact
	// members and with are indexed by person: they hold that person's member, and the people now in contact with them.
	// known lists the members of the last call, whose entries the next call clears.
	members []*Member
	with    [][]int32
	known   []*Member
}

func (c *contacts) advance(at movement.Tick, members []*Member) {
	for _, m := range c.known {
		c.members[m.Person], c.with[m.Person] = nil, c.with[m.Person][:0]
	}
	c.known = append(c.known[:0], members...)
	for _, m := range members {
		c.members[m.Person] = m
	}
	for all := c.trace.Contacts; c.next < len(all) && all[c.next].From <= at; c.next++ {
		c.current = append(c.current, all[c.next])
	}
	c.current = slices.DeleteFunc(c.current, func(contact movement.Contact) bool { return contact.Until <= at })
	for _, contact := range c.current {
		if c.members[contact.A] != nil && c.members[contact.B] != nil && !slices.Contains(c.with[contact.A], contact.B) {
			c.with[contact.A], c.with[contact.B] = append(c.with[contact.A], contact.B), append(c.with[contact.B], contact.A)
		}
	}
}

func (c *contacts) neighbours(m, n *Member) bool { return slices.Contains(c.with[m.Person], n.Person) }

func (c *contacts) near(m *Member, visit func(*Member)) {
	for _, person := range c.with[m.Person] {
		visit(c.members[person])
	}
}
