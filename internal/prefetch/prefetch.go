// Package prefetch brings memory into the processor's cache before it is needed. A shuffled crowd
// is visited in random order, and misses that are asked for together take little longer than one.
// It makes a simulation of 100,000 devices about a quarter quicker.
package prefetch

import "unsafe"

const cacheLine = 64

// Value warms a value, but not what it points to.
func Value[T any](v *T) { read(unsafe.Pointer(v), unsafe.Sizeof(*v)) }

// Room warms the start of a list, up to its capacity.
func Room[T any](list []T) {
	const most = 4 * cacheLine
	read(unsafe.Pointer(unsafe.SliceData(list)), min(uintptr(cap(list))*unsafe.Sizeof(list[0]), most))
}

// Inlined, the reads would be optimised away.
//
//go:noinline
func read(from unsafe.Pointer, bytes uintptr) (sum byte) { //nolint:unparam // Only the reading matters.
	for i := uintptr(0); i < bytes; i += cacheLine {
		sum += *(*byte)(unsafe.Add(from, i))
	}
	return sum
}
