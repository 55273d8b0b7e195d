package protocol

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/d2dlab/d2dlab/node"
)

// The built-in allocators. Central and None do not contend for the medium.
const (
	Central = "central"
	Backoff = "backoff"
	Ordered = "ordered"
	Random  = "random"
	None    = "none"
)

// BuiltIn lists the built-in allocators.
func BuiltIn() []string { return []string{Central, Backoff, Ordered, Random, None} }

// IsCustom reports whether a name has the form owner/name, which is kept for
// users' allocators so that no later built-in can take it.
func IsCustom(name string) bool {
	owner, rest, _ := strings.Cut(name, "/")
	word := func(s string) bool { return s != "" && strings.Trim(s, "abcdefghijklmnopqrstuvwxyz0123456789-_") == "" }
	return len(name) <= 64 && word(owner) && word(rest) && owner[0] != '-'
}

// DefaultWindows are an allocator's back-off windows for the three phases.
func DefaultWindows(allocator string) [3]node.Window {
	ms := func(from, to time.Duration) node.Window {
		return node.Window{Min: from * time.Millisecond, Max: to * time.Millisecond}
	}
	switch allocator {
	case Ordered:
		return [3]node.Window{ms(1, 5), ms(5, 10), ms(10, 15)}
	case Random:
		return [3]node.Window{ms(1, 15), ms(1, 15), ms(1, 15)}
	}
	return [3]node.Window{ms(1, 5), ms(1, 15), ms(5, 15)}
}

var (
	registryLock sync.RWMutex
	registry     = map[string]node.Allocator{Central: nil, None: nil, Backoff: backoff{}, Ordered: ordered{}, Random: random{}}
)

// Register adds a user's allocator.
func Register(name string, a node.Allocator) error {
	registryLock.Lock()
	defer registryLock.Unlock()
	if _, taken := registry[name]; taken || a == nil || !IsCustom(name) {
		return fmt.Errorf("allocator %q: give a value, and a name not yet taken of the form owner/name in lower case", name)
	}
	registry[name] = a
	return nil
}

// Lookup finds an allocator. It is nil for those that do not contend.
func Lookup(name string) (a node.Allocator, known bool) {
	registryLock.RLock()
	defer registryLock.RUnlock()
	a, known = registry[name]
	return a, known
}

// Products below are wrapped in float64(), which forbids a fused multiply-add:
// its rounding would make digests differ between processors.

// random is plain DCF: every phase draws from the second window.
type random struct{}

func (random) Backoff(v node.View) (time.Duration, bool) { return v.Windows[1].At(v.Random), true }

// backoff is the paper's: in phase 3 the wait is in proportion to the deficit.
type backoff struct{}

func (backoff) Backoff(v node.View) (time.Duration, bool) {
	if v.Phase != node.Tight {
		return v.Window().At(v.Random), true
	}
	share := 1.0
	if n := len(v.Heard); n > 0 && v.Heard[n-1] > v.Deficit {
		share = v.Deficit / v.Heard[n-1]
	}
	const tieBreak = 1e-4
	return v.Window().At(float64(share*(1-tieBreak)) + float64(v.Random*tieBreak)), true
}

// ordered gives up in Algorithm 1's order. Everyone has heard the same deficits,
// so all cut the phase 3 window into the same bands: one for each deficit heard,
// and one for each gap around them. A device that has not yet spoken takes its
// place within a gap, by a scale that needs no knowledge of the others there.
type ordered struct{}

func (ordered) Backoff(v node.View) (time.Duration, bool) {
	if v.Phase != node.Tight {
		return v.Window().At(v.Random), true
	}
	below, heard := slices.BinarySearch(v.Heard, v.Deficit)
	band, within := 2*below+1, v.Random
	if !heard {
		band--
		floor := 0.0
		if below > 0 {
			floor = v.Heard[below-1] + v.DeficitStep
		}
		// Each deficit owns the stretch up to the next, and ties draw within it.
		past := math.Round((v.Deficit-floor)/v.DeficitStep) + v.Random
		if below < len(v.Heard) {
			within = past / math.Round((v.Heard[below]-floor)/v.DeficitStep)
		} else {
			const halfwayBlocks = 4
			within = past / (past + halfwayBlocks/v.DeficitStep)
		}
	}
	return v.Window().At((float64(band) + within) / float64(2*len(v.Heard)+1)), true
}
