// Package allocator is the table of the built-in allocators: all that the rest of
// the program knows of each. How one picks its back-off is in package node.
package allocator

import (
	"time"
)

// Access is how devices come by their slots.
type Access int

const (
	// Contended slots go to the device that waits least.
	Contended Access = iota
	// Scheduled slots are dealt by the cluster's monitor.
	Scheduled
	// Silent devices broadcast nothing.
	Silent
)

// Window is a range of waits.
type Window struct{ Min, Max time.Duration }

// Traits is one row of the table.
type Traits struct {
	Name   string
	Access Access
	// Windows are the allocator's default back-off windows for phases 1, 2 and 3.
	Windows [3]Window
	// OneWindow means that every phase draws from the second window.
	OneWindow bool
	// Restarts means that a back-off is never frozen, which would undo the order that the allocator keeps.
	Restarts bool
	// Seats means that the monitor gives each device a seat, and that devices wait for that.
	Seats bool
	// MiniSlots is set for an allocator under which no two devices wait equally long. It
	// gives the number of different waits that this takes in a cluster.
	MiniSlots func(devices, slots int) int
}

const ms = time.Millisecond

var papersWindows = [3]Window{{1 * ms, 5 * ms}, {1 * ms, 15 * ms}, {5 * ms, 15 * ms}}

var builtIn = []Traits{
	{Name: "central", Access: Scheduled, Windows: papersWindows},
	{Name: "backoff", Windows: papersWindows},
	{Name: "ordered", Windows: [3]Window{{1 * ms, 5 * ms}, {5 * ms, 10 * ms}, {10 * ms, 15 * ms}}, Restarts: true},
	{Name: "seated", Windows: all(0, 15*ms), Restarts: true, Seats: true, MiniSlots: SeatedMiniSlots},
	{Name: "slack", Windows: all(0, 15*ms), Restarts: true, Seats: true, MiniSlots: SlackMiniSlots},
	{Name: "random", Windows: all(1*ms, 15*ms), OneWindow: true},
	{Name: "none", Access: Silent, Windows: papersWindows},
}

// users holds the traits of every allocator that is not built in.
var users = Traits{Windows: papersWindows, Seats: true}

func all(from, to time.Duration) [3]Window { return [3]Window{{from, to}, {from, to}, {from, to}} }

// Of finds the traits of an allocator, built in or not. They must not be changed.
func Of(name string) *Traits {
	for i := range builtIn {
		if builtIn[i].Name == name {
			return &builtIn[i]
		}
	}
	return &users
}

// Names lists the built-in allocators.
func Names() (names []string) {
	for _, t := range builtIn {
		names = append(names, t.Name)
	}
	return names
}

// Shares reports whether devices broadcast at all.
func (t *Traits) Shares() bool { return t.Access != Silent }

// MayCollide reports whether two devices can start a broadcast together.
func (t *Traits) MayCollide() bool { return t.Access == Contended && t.MiniSlots == nil }

// Freezes reports whether a back-off can be kept across another device's broadcast.
func (t *Traits) Freezes() bool { return t.Access == Contended && !t.Restarts }

// DrawsFrom reports whether the window of a phase, from 1 to 3, has any effect.
func (t *Traits) DrawsFrom(phase int) bool {
	return t.Access == Contended && (phase == 2 || !t.OneWindow)
}

// SeatedMiniSlots is a mini-slot for each seat in each band: those of phases 1 and 2, and in
// phase 3 one for each deficit heard and one for each gap around them.
func SeatedMiniSlots(devices, slots int) int {
	// Every slot but the last can make one more deficit heard.
	heard := min(devices, max(slots-1, 0))
	return (2 + 2*heard + 1) * devices
}

// SlackLevels is how many amounts of spare slots the allocator slack tells apart.
const SlackLevels = 6

// SlackMiniSlots is like [SeatedMiniSlots], with a band for each level in phase 2.
func SlackMiniSlots(devices, slots int) int {
	return SeatedMiniSlots(devices, slots) + (SlackLevels-1)*devices
}
