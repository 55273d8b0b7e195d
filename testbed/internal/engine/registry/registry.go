// Package registry knows the allocators of this program: the built-in ones, and those that users register.
package registry

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/d2dlab/d2dlab/node"
)

var (
	lock       sync.RWMutex
	registered = map[string]node.Allocator{}
)

// Add registers a user's allocator. The form owner/name keeps later built-ins from taking its name.
func Add(name string, a node.Allocator) error {
	lock.Lock()
	defer lock.Unlock()
	owner, rest, _ := strings.Cut(name, "/")
	word := func(s string) bool { return s != "" && strings.Trim(s, "abcdefghijklmnopqrstuvwxyz0123456789-_") == "" }
	if a == nil || registered[name] != nil || len(name) > 64 || !word(owner) || !word(rest) || owner[0] == '-' {
		return fmt.Errorf("allocator %q: give a value, and a name not yet taken of the form owner/name in lower case", name)
	}
	registered[name] = a
	return nil
}

// Lookup finds an allocator. It is nil for those that do not contend.
func Lookup(name string) (a node.Allocator, known bool) {
	if slices.Contains(node.Names(), name) {
		a, _ = node.BuiltIn(name)
		return a, true
	}
	lock.RLock()
	defer lock.RUnlock()
	return registered[name], registered[name] != nil
}

// Names lists the built-in allocators, and then the users'.
func Names() []string {
	lock.RLock()
	defer lock.RUnlock()
	return append(node.Names(), slices.Sorted(maps.Keys(registered))...)
}
